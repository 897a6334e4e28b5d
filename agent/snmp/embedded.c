#include "agent/snmp/embedded.h"

#include "agent/snmp/capabilities.h"
#include "agent/snmp/identity.h"
#include "agent/snmp/library.h"
#include "agent/snmp/quirks.h"
#include "agent/snmp/sinks.h"
#include "base/bytes.h"
#include "base/log.h"
#include "base/random.h"
#include "base/text.h"
#include "tree/store.h"

#define SECTION "snmp"
#define KEY "engine"
#define ENGINE_TEXT_SIZE (2 * ENGINE_ID_MAX + 1)

struct engine {
    uint8_t id[ENGINE_ID_MAX];
    size_t length;
    json_int_t boots; /* before this one */
};

/* RFC 3411: net-snmp's enterprise number, its code for random octets, and those. */
static struct engine new_engine(void)
{
    struct engine engine = {.id = {0x80, 0x00, 0x1f, 0x88, 0x80}, .length = 13};
    store_be(engine.id + 5, 8, random_seed());
    return engine;
}

static bool restore_engine(const char *key, json_t *record, void *context, struct error *error)
{
    struct engine *engine = context;
    const char *id;
    if (strcmp(key, KEY) != 0)
        return true;
    return (json_unpack(record, "{s:s, s:I}", "id", &id, "boots", &engine->boots) == 0 &&
            text_unhex(id, engine->id, sizeof engine->id, &engine->length) &&
            engine->length >= ENGINE_ID_MIN && engine->boots >= 0 && engine->boots < INT32_MAX) ||
           error_set(error, "not an engine id with its count of boots");
}

/* net-snmp takes these during its set-up, as if from its own state file. */
static void remember(const char *keyword, const char *arguments)
{
    char line[STRINGMAX];
    snprintf(line, sizeof line, "%s %s", keyword, arguments);
    netsnmp_config_remember(line);
}

static void announce_engine(const struct engine *engine, const struct line *chosen)
{
    char text[2 + ENGINE_TEXT_SIZE] = "0x";
    text_hex(text + 2, engine->id, engine->length);
    remember("oldEngineID", text);
    snprintf(text, sizeof text, "%lld", engine->boots);
    remember("engineBoots", text);
    if (chosen)
        remember(chosen->keyword, chosen->arguments);
}

static char *format_engine_id(char out[ENGINE_TEXT_SIZE])
{
    uint8_t id[ENGINE_ID_MAX];
    return text_hex(out, id, snmpv3_get_engineID(id, sizeof id));
}

static void on_saved(void *error, const struct error *failure)
{
    *(struct error *)error = failure ? *failure : (struct error){""};
}

/* The agent is still starting, so the write is over at once. */
static bool save_engine(struct tree *tree, struct error *error)
{
    char text[ENGINE_TEXT_SIZE];
    format_engine_id(text);
    json_int_t boots = (json_int_t)snmpv3_local_snmpEngineBoots();
    tree_store_put(tree, SECTION, KEY, json_pack("{s:s, s:I}", "id", text, "boots", boots),
                   on_saved, error);
    return !error->text[0];
}

static bool start_engine(struct tree *tree, const struct line *chosen, struct error *error)
{
    struct engine engine = new_engine();
    if (!tree_store_each(tree, SECTION, restore_engine, &engine, error))
        return false;
    library_begin(false);
    announce_engine(&engine, chosen);
    library_finish();
    if (!tree->store || save_engine(tree, error))
        return true;
    /* With the same id and the same boot as another run, that run's requests could be replayed. */
    log_warning("snmp: %s; the SNMPv3 engine has a temporary id until the next start", error->text);
    engine = new_engine();
    set_exact_engineID(engine.id, engine.length);
    return true;
}

static bool apply_line(const struct line *line, struct error *error)
{
    if (identity_configure(line->keyword, line->arguments))
        return true;
    if (!line->wants_engine_id)
        return library_configure(line->keyword, line->arguments, error);
    /* Without -e, net-snmp makes the session's user for no engine, and later cannot find it. */
    char id[ENGINE_TEXT_SIZE];
    char arguments[2 * STRINGMAX];
    snprintf(arguments, sizeof arguments, "-e 0x%s %s", format_engine_id(id), line->arguments);
    bool good = library_configure(line->keyword, arguments, error);
    explicit_bzero(arguments, sizeof arguments);
    return good;
}

/* Applies every line that it can. Of several errors it returns the last, and logs the others. */
static bool apply(const struct lines *lines, struct error *error)
{
    bool good = true;
    for (enum line_kind kind = LINE_SETTING; kind <= LINE_SINK; kind++) {
        for (size_t i = 0; i < lines->count; i++) {
            const struct line *line = &lines->items[i];
            struct error cause;
            if (line->kind != kind || apply_line(line, &cause))
                continue;
            if (!good)
                log_error("%s", error->text);
            good = error_set(error, "%s: snmp config: %s: %s", line->origin, line->keyword,
                             cause.text);
        }
    }
    if (!lines_find(lines, LINE_GRANT) && !lines_find(lines, LINE_SINK))
        log_warning("snmp: no manager has access; add a line such as \"snmp config rocommunity "
                    "public 127.0.0.1\"");
    return good;
}

static void forget_lines(void)
{
    struct error ignored;
    sinks_close();
    free_config();
    identity_forget();
    /* It keeps users across its own reloads, and has nothing that undoes the settings below. */
    for (struct usmUser *user; (user = usm_get_userList());) {
        usm_remove_user(user);
        usm_free_user(user);
    }
    library_configure("authtrapenable", "2", &ignored);
    library_configure("maxGetbulkRepeats", "0", &ignored);
    library_configure("maxGetbulkResponses", "0", &ignored);
    /* This brings back the view of everything, which rocommunity and its kin refer to. */
    snmp_call_callbacks(SNMP_CALLBACK_LIBRARY, SNMP_CALLBACK_PRE_READ_CONFIG, NULL);
}

bool embedded_open(struct bridge *bridge, const struct lines *lines, struct error *error)
{
    if (!start_engine(bridge->tree, lines_find(lines, LINE_ENGINE), error))
        return false;
    bridge->uptime_zero = library_uptime_zero();
    identity_register();
    capabilities_serve(&bridge->catalog);
    sinks_take_over(bridge);
    quirks_probe_sources();
    forget_lines();
    return apply(lines, error);
}

void embedded_reload(const struct lines *lines)
{
    struct error error;
    forget_lines();
    if (!apply(lines, &error))
        log_error("%s", error.text);
}
