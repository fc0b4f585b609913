/* serve: virtual Plutos, with the simulated channel between them, for any libiio program. */
#include "hil/cli/commands.h"
#include "radio/iiod/server.h"
#include "radio/sim.h"

#include <errno.h>
#include <string.h>
#include <sys/resource.h>

#define IIOD_PORT 30431
#define LOOPBACK "127.0.0.1"

/* The usual soft limit of 1,024 is less than the most radios and their clients need. */
static void allow_more_sockets(void)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        (void)setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
}

static int start(ent_server **server, const ent_server_config *config, ent_messages *m)
{
    const size_t count = config->sim.radio_count;
    if (count > ENT_MAX_SERVED || config->first_port + count > 65536) {
        ent_set_error(m, "cannot serve %zu radios from port %u. The limits are %d, and port 65535.",
                      count, config->first_port, ENT_MAX_SERVED);
        return ENT_EXIT_BAD_INPUT;
    }
    allow_more_sockets();
    unsigned port = 0;
    const int status = ent_server_create(server, config, &port);
    if (status == -EINVAL || status == -EADDRNOTAVAIL) {
        ent_set_error(m, "--listen takes a numeric address of this host, not '%s'.",
                      config->address);
        return ENT_EXIT_BAD_INPUT;
    }
    if (status < 0)
        ent_set_error(m, "cannot listen on %s port %u: %s. Give another --port, or 0 for any.",
                      config->address, port, strerror(-status));
    else if (strncmp(config->address, "127.", 4) != 0 && strcmp(config->address, "::1") != 0)
        ent_warn(m,
                 "the iiod protocol has no passwords: anyone who can reach %s can use these "
                 "radios.",
                 config->address);
    return status < 0 ? ENT_EXIT_FAILURE : ENT_EXIT_SUCCESS;
}

static void print_uris(json_t *document)
{
    const json_t *uris = json_object_get(document, "uris");
    for (size_t i = 0; i < json_array_size(uris); i++)
        ent_print_line("{}", json_array_get(uris, i));
    ent_print_line("{status}", document);
}

/* Also with --quiet, since nothing else tells a client the ports. */
static void announce(const ent_job *j, const ent_server *server, const ent_server_config *config)
{
    const bool is_ipv6 = strchr(config->address, ':') != NULL;
    json_t *uris = json_array();
    for (size_t i = 0; i < config->sim.radio_count; i++)
        json_array_append_new(uris,
                              json_sprintf("ip:%s%s%s:%u", is_ipv6 ? "[" : "", config->address,
                                           is_ipv6 ? "]" : "", ent_server_port(server, i)));
    json_t *document =
        json_pack("{s:i, s:s, s:o}", "format", ENT_SUMMARY_FORMAT, "status", "ready", "uris", uris);
    ent_print_document(j->o, document, print_uris, true, j->m);
    (void)fflush(stdout);
}

/* The part of a twin's loop delays that the surveying host's queue made. Only a survey of Plutos
 * has a date. */
static double surveyed_queue_s(const ent_channel_config *config, const ent_calib_file *twin,
                               const ent_radio_config *radio)
{
    return isnan(twin->unix_time_s) ? (double)ent_sim_queue_samples(config) / config->rate_hz
                                    : 1e-3 * radio->queue_ms;
}

int ent_command_serve(ent_job *j)
{
    const ent_options *o = j->o;
    const ent_experiment *e = &j->e;
    const ent_plan_config radios = ent_plan_config_of(e);
    const ent_sim_config sim = ent_testbed_config_of(e).sim;
    ent_server_config config = {
        .sim = ent_channel_config_of(&e->problem.graph, &radios, &sim,
                                     ent_block_at(radios.radio.rate_hz)),
        .address = o->has[ENT_FLAG_LISTEN] ? o->text[ENT_FLAG_LISTEN] : LOOPBACK,
        .first_port = o->has[ENT_FLAG_PORT] ? o->port : IIOD_PORT,
        .is_lockstep = o->has[ENT_FLAG_LOCKSTEP],
        .transport_s = 1e-3 * e->scenario.serve.transport_ms,
        .byte_s = 1 / (e->scenario.serve.transport_mib_s * (1 << 20)),
        .write_times = {.write_s = 1e-3 * e->scenario.serve.write_ms,
                        .tune_s = 1e-3 * e->scenario.serve.tune_ms,
                        .rate_s = 1e-3 * e->scenario.serve.rate_ms},
        .slip_every_s = e->scenario.serve.slip_every_s,
        .threads = o->threads,
    };
    config.sim.tx_gain_db = 0; /* each client sets its own */
    if (sim.twin)
        config.sim.host_queue_s = surveyed_queue_s(&config.sim, sim.twin, &radios.radio);
    ent_catch_signals();
    ent_server *server = NULL;
    const int outcome = start(&server, &config, j->m);
    free((void *)config.sim.links);
    free((void *)config.sim.radios);

    if (outcome != ENT_EXIT_SUCCESS)
        return outcome;
    announce(j, server, &config);
    int status = 0;
    while (status == 0 && ent_goes_on())
        status = ent_server_step(server);
    ent_server_destroy(server);
    if (status < 0)
        ent_set_error(j->m, "cannot go on serving: %s.", strerror(-status));
    return status < 0 ? ENT_EXIT_FAILURE : ENT_EXIT_INTERRUPTED;
}
