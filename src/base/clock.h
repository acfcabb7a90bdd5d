#ifndef MTP_BASE_CLOCK_H
#define MTP_BASE_CLOCK_H

/* Seconds since some fixed moment. Never goes back. */
double mtp_clock_wall_s(void);

/* Processor seconds that the calling thread has used. */
double mtp_clock_cpu_s(void);

/* A signal may cut it short. */
void mtp_clock_sleep(double seconds);

#endif
