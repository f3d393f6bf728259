/* Chooses the columns that a home gets, names their topics, and describes each in the JSON of Home
 * Assistant's MQTT discovery. An owner's table may give any unit, and names with / or %.
 *
 * The last charge level is still wanted when the logger has gone off with the car, so most values
 * are always available. A momentary one, such as the power, is available only while it is fresh:
 * Home Assistant's statistics weight a value by how long it stands. */
#include "topics.h"

#include <jansson.h>
#include <stdlib.h>

/* How many columns a table that is not the car's publishes without --fields. */
enum { OTHER_TABLE_COLUMNS = 24, LEVEL_SIZE = 2 * NAME_SIZE, UNIT_SIZE = 64 };

static const char *const own_levels[] = {"warning", "updated", "state", "status"};

/* The default columns, and their names in Home Assistant. */
static const struct {
    const char *column, *label;
} home_columns[] = {
    {"SoC1", "Charge level"},
    {"RestRange", "Range"},
    {"Odometer", "Odometer"},
    {"BatteryV", "Pack voltage"},
    {"BatACalOut", "Current out of the pack"},
    {"BatWCalOut", "Power out of the pack"},
    {"BatteryVmin", "Lowest cell"},
    {"BatteryVmax", "Highest cell"},
    {"BatteryTmin", "Coldest pack sensor"},
    {"BatteryTmax", "Warmest pack sensor"},
    {"BatCapAh", "Capacity"},
    {"SoH", "State of health"},
    {"ChargeVAC", "Mains voltage"},
    {"ChargeAAC", "Mains current"},
};

/* Wh has no class here, since Home Assistant's "energy" must be a meter's running total. */
static const struct unit_class {
    const char *unit, *device_class;
    bool momentary;
} unit_classes[] = {
    {"km", "distance", false}, {"km/h", "speed", true}, {"W", "power", true},
    {"kW", "power", true},     {"V", "voltage", false}, {"mV", "voltage", false},
    {"A", "current", true},    {"mA", "current", true}, {"°C", "temperature", false},
};

/* The VIN identifies the owner, so a wildcard does not choose it. */
static bool is_unnamed_vin(const struct columns *columns, const char *fields, size_t column)
{
    bool named = false;
    for (struct span rest = span_of(fields ? fields : ""), field; rest.size;) {
        span_cut(rest, ",", &field, &rest);
        named |= columns_find(columns, span_trim(field)) == (int)column;
    }
    return !named && columns_find(columns, span_of("VIN")) == (int)column;
}

static void keep_defaults(const struct columns *columns, struct selection *selection)
{
    const bool is_car = columns->computed;
    if (is_car)
        selection->count = 0;
    else if (selection->count > OTHER_TABLE_COLUMNS)
        selection->count = OTHER_TABLE_COLUMNS;
    for (size_t i = 0; is_car && i < COUNT_OF(home_columns); i++) {
        const int column = columns_find(columns, span_of(home_columns[i].column));
        if (column != NOT_FOUND)
            selection->indexes[selection->count++] = (size_t)column;
    }
}

/* Home Assistant's ids take only letters, digits, _ and -. Any other byte, and - itself, becomes -
 * and two hex digits, so that two names never share an id. Returns a text to be freed. */
static char *id_of(const char *name)
{
    char *const id = must_alloc(3 * strlen(name) + 1, 1);
    for (char *to = id; *name; name++) {
        if (is_letter(*name) || is_digit(*name) || *name == '_')
            *to++ = *name;
        else
            to = put_hex(stpcpy(to, "-"), (uint8_t)*name, 2);
    }
    return id;
}

/* The id that Home Assistant gives an entity in no area, such as sensor.mievlog_charge_level. */
static json_t *entity_id(const char *component, const char *prefix, const json_t *config)
{
    char id[MESSAGE_SIZE];
    text_format(id, sizeof id, "%s_%s", prefix, json_string_value(json_object_get(config, "name")));
    for (char *at = id; *at; at++)
        *at = (char)(is_letter(*at) || is_digit(*at) ? to_lower(*at) : '_');
    return json_sprintf("%s.%s", component, id);
}

/* Adds the keys that every entity has to `config`, and releases it. */
static struct mqtt_topic *add_topic(struct mqtt_topics *topics, const char *level,
                                    const char *component, json_t *config)
{
    struct mqtt_topic *topic = &topics->list[topics->count++];
    char *node = id_of(topics->prefix), *object = id_of(level);
    topic->name = must_format("%s/%s", topics->prefix, level);
    topic->config_topic = must_format("homeassistant/%s/%s/%s/config", component, node, object);
    json_object_set_new(config, "state_topic", json_string(topic->name));
    json_object_set_new(config, "unique_id", json_sprintf("mievlog--%s--%s", node, object));
    json_object_set_new(config, "default_entity_id", entity_id(component, topics->prefix, config));
    json_object_set_new(config, "device",
                        json_pack("{s:[s+], s:s, s:s, s:s}", "identifiers", "mievlog--", node,
                                  "name", topics->prefix, "model",
                                  topics->columns->computed ? "i-MiEV, C-Zero or iOn" : "Battery",
                                  "sw_version", MIEVLOG_VERSION));
    const size_t size = json_dumpb(config, NULL, 0, JSON_COMPACT);
    topic->config = must_alloc(size + 1, 1);
    json_dumpb(config, topic->config, size, JSON_COMPACT);
    json_decref(config);
    free(object);
    free(node);
    return topic;
}

/* A percentage may also be a pedal or the state of health. */
static struct unit_class class_of(const struct column *column, const char *unit)
{
    struct unit_class found = {.unit = unit[0] ? unit : NULL};
    for (size_t i = 0; i < COUNT_OF(unit_classes); i++)
        if (strcmp(unit, unit_classes[i].unit) == 0)
            found = unit_classes[i];
    if (strcmp(unit, "%") == 0 && span_has(span_of(column->name), "SoC"))
        found.device_class = "battery";
    found.momentary |= strcmp(column->name, "ChargeVAC") == 0;
    return found;
}

static json_t *column_config(const struct column *column, struct unit_class class)
{
    const char *name = column->name, *label = name;
    for (size_t i = 0; i < COUNT_OF(home_columns); i++)
        if (strcmp(name, home_columns[i].column) == 0)
            label = home_columns[i].label;
    if (column->is_text)
        return json_pack("{s:s}", "name", label);
    return json_pack("{s:s, s:s*, s:s*, s:s, s:o*}", "name", label, "device_class",
                     class.device_class, "unit_of_measurement", class.unit, "state_class",
                     strcmp(name, "Odometer") == 0 ? "total_increasing" : "measurement",
                     "suggested_display_precision",
                     column->decimals == AUTO_DECIMALS ? NULL : json_integer(column->decimals));
}

static bool is_taken(const struct mqtt_topics *topics, const char *level)
{
    for (size_t i = 0; i < COUNT_OF(own_levels); i++)
        if (strcmp(level, own_levels[i]) == 0)
            return true;
    for (size_t i = 0; i < topics->count; i++)
        if (topics->list[i].config && strcmp(level, strrchr(topics->list[i].name, '/') + 1) == 0)
            return true;
    return false;
}

/* A / would begin a new level, and + and # are wildcards. A name that is taken gets a number. */
static void name_level(const struct mqtt_topics *topics, const char *name, char level[LEVEL_SIZE])
{
    char plain[NAME_SIZE];
    text_format(plain, sizeof plain, "%s", name);
    for (char *at = plain; (at = strpbrk(at, "/+#"));)
        *at = '_';
    text_format(level, LEVEL_SIZE, "%s", plain);
    for (unsigned number = 2; is_taken(topics, level); number++)
        text_format(level, LEVEL_SIZE, "%s_%u", plain, number);
}

/* A connection has only one will, so a momentary value rests on both `status` and an availability
 * topic of its own, which comes next in the list. */
static void add_column(struct mqtt_topics *topics, size_t index)
{
    const struct column *column = &topics->columns->list[index];
    char level[LEVEL_SIZE], unit[UNIT_SIZE];
    name_level(topics, column->name, level);
    text_sanitize(span_of(column->unit ? column->unit : ""), unit, sizeof unit);
    const struct unit_class class = class_of(column, unit);
    json_t *config = column_config(column, class);
    if (class.momentary) {
        struct mqtt_topic *next = &topics->list[topics->count + 1];
        next->column = index;
        next->name = must_format("%s/%s/availability", topics->prefix, level);
        json_object_set_new(config, "availability_mode", json_string("all"));
        json_object_set_new(
            config, "availability",
            json_pack("[{s:s+}, {s:s}]", "topic", topics->prefix, "/status", "topic", next->name));
    }
    add_topic(topics, level, "sensor", config)->column = index;
    topics->count += class.momentary;
}

static void add_own_topics(struct mqtt_topics *topics)
{
    json_t *states = json_array();
    for (size_t i = 0; i < ACTIVITIES; i++)
        json_array_append_new(states, json_string(activity_names[i]));
    topics->warning = add_topic(topics, "warning", "sensor", json_pack("{s:s}", "name", "Warning"));
    topics->updated =
        add_topic(topics, "updated", "sensor",
                  json_pack("{s:s, s:s}", "name", "Last heard", "device_class", "timestamp"));
    topics->state = add_topic(
        topics, "state", "sensor",
        json_pack("{s:s, s:s, s:o}", "name", "State", "device_class", "enum", "options", states));
    topics->status =
        add_topic(topics, "status", "binary_sensor",
                  json_pack("{s:s, s:s, s:s, s:s}", "name", "Logger", "device_class",
                            "connectivity", "payload_on", ONLINE, "payload_off", OFFLINE));
}

bool mqtt_topics_make(struct mqtt_topics *topics, const char *fields, struct error *error)
{
    struct selection selection;
    if (!columns_select(topics->columns, fields, &selection, error))
        return false;
    if (!fields)
        keep_defaults(topics->columns, &selection);
    topics->list = must_alloc(2 * selection.count + COUNT_OF(own_levels), sizeof *topics->list);
    for (size_t i = 0; i < selection.count; i++)
        if (!is_unnamed_vin(topics->columns, fields, selection.indexes[i]))
            add_column(topics, selection.indexes[i]);
    add_own_topics(topics);
    free(selection.indexes);
    return true;
}

void mqtt_topics_free(struct mqtt_topics *topics)
{
    for (size_t i = 0; i < topics->count; i++) {
        free(topics->list[i].name);
        free(topics->list[i].config_topic);
        free(topics->list[i].config);
    }
    free(topics->list);
}
