/* --set path.to.key=value */
#include "base/text.h"
#include "job/tree.h"

#include <stdlib.h>
#include <string.h>

/* Cuts the next name off a path, in which "modes[0].x" means "modes.0.x". NULL at the end. */
static const char *next_name(char **path) {
    char *const name = *path + strspn(*path, ".[] ");
    char *end = name;
    for (; *end && !strchr(".[] ", *end); end++) {
        *end = mtp_lower_case(*end);
    }
    *path = *end ? end + 1 : end;
    *end = '\0';
    return end > name ? name : NULL;
}

/* *item is NULL for the index after the last, which adds an item. */
static mtp_status find_item(const mtp_node *list, const char *name, mtp_node **item,
                            mtp_error *error) {
    const size_t index = strtoul(name, NULL, 10);
    if (name[strspn(name, "0123456789")] || index > list->count) {
        return MTP_REFUSE_AT(list, error,
                             "this list has %zu items, counted from 0, and no item \"%s\"; give "
                             "an index, or set the whole list",
                             list->count, mtp_excerpt_of(name, 40).text);
    }
    *item = list->first;
    for (size_t i = 0; i < index; i++) {
        *item = (*item)->next;
    }
    return MTP_OK;
}

/* Moves *node to its child `name`, which is made if it is missing. */
static mtp_status descend(mtp_tree *tree, const char *override, const char *name, mtp_node **node,
                          mtp_error *error) {
    mtp_node *const parent = *node;
    parent->override = override;
    if (mtp_node_is_null(parent) || mtp_node_is_blank(parent)) {
        parent->kind = MTP_NODE_MAP;
        parent->plain = false;
    }
    if (parent->kind == MTP_NODE_SCALAR) {
        return MTP_REFUSE_AT(parent, error, "this is one value, with no \"%s\" in it; set it whole",
                             mtp_excerpt_of(name, 40).text);
    }
    *node = mtp_node_find(parent, name);
    if (parent->kind == MTP_NODE_LIST) {
        MTP_TRY(find_item(parent, name, node, error));
    }
    const mtp_node absent = {.key = name, .text = "null", .plain = true, .override = override};
    return *node ? MTP_OK : mtp_tree_add(tree, parent, &absent, node, error);
}

static void replace(mtp_node *node, const mtp_node *value) {
    const mtp_node old = *node;
    *node = *value;
    node->key = old.key;
    node->parent = old.parent;
    node->next = old.next;
    for (mtp_node *child = node->first; child; child = child->next) {
        child->parent = node;
    }
}

mtp_status mtp_tree_override(mtp_tree *tree, const char *override, mtp_error *error) {
    const size_t path_length = strcspn(override, "=");
    char *path = mtp_tree_keep(tree, override, path_length);
    if (!path) {
        return MTP_NO_MEMORY(error);
    }
    const char *name = next_name(&path);
    if (!name || !override[path_length]) {
        const mtp_node source = {.override = override};
        return MTP_REFUSE_AT(&source, error, "write KEY=VALUE, as in grid.spindle_rpm=600");
    }
    mtp_node *value = NULL;
    MTP_TRY(mtp_tree_parse_value(tree, override, override + path_length + 1, &value, error));

    mtp_node *node = tree->root;
    for (; name; name = next_name(&path)) {
        MTP_TRY(descend(tree, override, name, &node, error));
        /* Removing a key from a section that is absent must not switch that section on. */
        if (mtp_node_is_null(value) && mtp_node_is_null(node)) {
            break;
        }
    }
    replace(node, value);
    if (mtp_node_is_null(node) && node->parent->kind == MTP_NODE_LIST) {
        mtp_node_remove(node);
    }
    return MTP_OK;
}
