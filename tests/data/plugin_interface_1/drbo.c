/* DRBO with a radius of 0.2, through the host's solver. */
#include <string.h>

#include "robos_plugin.h"

static int instance;

static void *create(const char *settings, uint64_t seed, robos_error *error) { return &instance; }

static int32_t choose(void *self, const robos_view *view, robos_choice *choice, robos_error *error) {
    for (size_t action = 0; action < view->actions.count; action++) {
        /* The host must keep within the size that the solution states. */
        struct { robos_solution solution; unsigned char beyond[64]; } room, before;
        memset(&room, 0x55, sizeof room);
        room.solution.size = SOLUTION_SIZE;
        if (SOLUTION_SIZE != offsetof(robos_solution, witness)) room.solution.witness = NULL;
        memcpy(&before, &room, sizeof room);
        if (view->worst_case(view->host, view->values + action * view->contexts.count, 0.2, &room.solution)) return ROBOS_ERROR;
        if (memcmp(room.beyond, before.beyond, sizeof room.beyond)) return ROBOS_ERROR;
        if (action == 0 || room.solution.value > choice->score + 1e-12) {
            choice->action = action;
            choice->score = room.solution.value;
        }
    }
    return ROBOS_OK;
}

static const robos_entry entry = {
    .size = sizeof(robos_entry), .kind = ROBOS_POLICY, .name = "old_drbo", .create = create, .choose = choose,
};
static const robos_entry *const entries[] = {&entry};
static const robos_plugin plugin = {ROBOS_ABI_VERSION, sizeof(robos_plugin), 1, entries};

const robos_plugin *robos_plugin_entry(void) { return &plugin; }
