/* An environment whose offset always points away from 1, and a policy that needs no threshold. */
#include "robos_plugin.h"

static int instance;

static void *create(const char *settings, uint64_t seed, robos_error *error) { return &instance; }

static const char *describe(void *self, robos_error *error) {
    return "{\"actions\": [0, 2], \"contexts\": {\"offsets\": [-0.5, 0.5]}}";
}

static int32_t respond(void *self, const robos_response *response, robos_error *error) {
    response->actual[0] = response->action[0] < 1;
    response->actual[1] = response->action[0] > 1;
    return ROBOS_OK;
}

static int32_t evaluate(void *self, const robos_trial *trial, double *reward, robos_error *error) {
    *reward = trial->action[0] + trial->context[0];
    return ROBOS_OK;
}

static int32_t choose(void *self, const robos_view *view, robos_choice *choice, robos_error *error) {
    choice->action = view->round % 2;
    if (ROBOS_HAS(choice, context)) choice->context = CONTEXT;
    return ROBOS_OK;
}

static const robos_entry environment = {
    .size = sizeof(robos_entry), .kind = ROBOS_ENVIRONMENT, .name = "contrary", .create = create,
    .describe = describe, .evaluate = evaluate, .respond = respond,
};
static const robos_entry policy = {
    .size = sizeof(robos_entry), .kind = ROBOS_POLICY, .name = "turns", .create = create, .choose = choose,
    .flags = ROBOS_NEEDS_NO_TAU,
};
static const robos_entry *const entries[] = {&environment, &policy};
static const robos_plugin plugin = {ROBOS_ABI_VERSION, sizeof(robos_plugin), 2, entries};

const robos_plugin *robos_plugin_entry(void) { return &plugin; }
