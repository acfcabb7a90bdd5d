"""Read and draw the results of mtpmap."""
