/* The settings that the command line and the configuration can give, and the table of options that
 * describes them. */
#ifndef MIEVLOG_SETTINGS_SETTINGS_H
#define MIEVLOG_SETTINGS_SETTINGS_H

#include "mievlog/base/error.h"
#include "mievlog/base/number.h"
#include "mievlog/settings/time_range.h"

enum { TABLE_LIMIT = 16, OPTION_LIMIT = 96 };

enum command_bit {
    FOR_LOG = 1 << 0,
    FOR_DECODE = 1 << 1,
    FOR_REPORT = 1 << 2,
    FOR_REPLAY = 1 << 3,
    FOR_SCAN = 1 << 4,
    FOR_PROBE = 1 << 5,
    FOR_SIGNALS = 1 << 6,
    FOR_SIM = 1 << 7,
    FOR_CHECK = 1 << 8,
    FOR_CONFIG = 1 << 9,
};

#define DEFAULT_NMC_NOTE                                                                           \
    "NMC with 90 Ah is the default of OBDZero 4.09, so it is taken to mean the original cells. "   \
    "If the car does have such cells, give --chemistry nmc"

enum units { UNITS_KM, UNITS_MILES };

/* Where an option is not given and has no default, a text is NULL, a character NUL and a number
 * UNKNOWN. */
struct settings {
    char **operands;
    size_t operand_count;

    const char *config;   /* From --config, or the default file once that has been loaded. */
    const char *imported; /* The file given to the `config` command. */
    const char *device, *output, *fields, *start, *orion_id, *download, *pin, *adapter, *bus,
        *files;
    const char *html, *pty, *rfcomm, *can, *replay, *write, *truth;
    const char *mqtt, *mqtt_password, *mqtt_ca, *http, *http_key;
    const char *from, *to;
    struct time_range range; /* What those two mean. */
    const char *tables[TABLE_LIMIT];
    size_t table_count;
    double interval_s, duration_s, speed, jobs, current_zero, charts, cycle_s, tcp_port;
    double max_folder_mb, last_set_end_s;
    unsigned format, date_order, chemistry, calibration, units, range_units, odometer_units;
    unsigned listed_table;
    char separator, decimal;
    bool listen_only, all_frames, all_units, wait, configure_can, pair_again, pec, read_settings;
    bool compress, split, changes, mask_vin;
    bool force, strict, verbose, json, full, show_vin, dbc, markdown, list, save, help, help_all;
    double speed100_kmh, margin_km, load_kg, distance_km, nmc_capacity_ah, nmc_remaining_ah,
        nmc_soc, nmc_odometer_km;

    char left_out[256];        /* The labels in an OBDZero.ini that were ignored for their value. */
    bool default_nmc_left_out; /* See DEFAULT_NMC_NOTE. */
    char output_note[MESSAGE_SIZE]; /* See note_variables. */
    bool on_command_line[OPTION_LIMIT];
    bool is_set[OPTION_LIMIT]; /* There, or by a file. */
    char **copies;             /* The strings that settings_free frees. */
    size_t copy_count;
};

enum option_kind {
    OPTION_FLAG,
    OPTION_TEXT,
    OPTION_TABLE,
    OPTION_NUMBER,
    OPTION_CHOICE,
    OPTION_CHARACTER
};

/* In the order in which --help lists them: what an owner needs comes first. */
enum option_group {
    GROUP_MAIN,
    GROUP_OUTPUT,
    GROUP_INPUT,
    GROUP_CAR,
    GROUP_OTHER_BATTERIES,
    GROUP_SIMULATOR,
    GROUP_GENERAL,
    GROUPS
};

struct option_spec {
    const char *name;
    const char *argument; /* For a choice, the choices: "km|miles". */
    const char *help;
    const char *label;    /* Its name in OBDZero.ini, or NULL. */
    const char *variable; /* For a secret, the environment variable that overrides it. */
    size_t offset;        /* Of its member in struct settings. */
    double low, high;
    enum option_kind kind;
    enum option_group group;
    unsigned commands;  /* The command_bits of the commands that use it. */
    unsigned tolerated; /* Those of others that accept it, because a release did. */
    bool is_setting;    /* It may stand in the configuration, and every command accepts it. */
    bool is_path;
    bool is_whole;  /* A number without decimals, so that 8,000 is not taken for 8. */
    bool is_secret; /* It is never printed, and is no option, which would show in ps. */
    bool is_state;  /* It changes as the car is used, so it is never saved as a setting. */
    char letter;
};

/* Ends with a NULL name. */
extern const struct option_spec option_specs[];

void settings_init(struct settings *settings);
void settings_free(struct settings *settings);
/* Finds an option by its label or its name, in any letter case and with _ or a space for -. NULL if
 * there is none. */
const struct option_spec *option_named(struct span name);
struct nearest nearest_option(struct span name, unsigned commands);
/* Whether the command takes the option on its command line, and whether it then uses it. */
bool is_accepted_by(const struct option_spec *spec, enum command_bit command);
bool is_used_by(const struct option_spec *spec, enum command_bit command);
bool option_set(struct settings *settings, const struct option_spec *spec, struct span value,
                struct error *error);
/* Puts "bad value 'VALUE' for NAME" before the error, without a value that may hold a password.
 * `dashes` stands before the name. */
bool fail_bad_value(const struct option_spec *spec, struct span value, const char *dashes,
                    struct error *error);
/* The value as text, to be freed; empty if there is none, and for tables. */
char *option_show(const struct settings *settings, const struct option_spec *spec);
bool option_is_set(const struct settings *settings, const char *name);
/* Whether it is on the command line. */
bool option_given(const struct settings *settings, const char *name);

/* Each returns a copy of `value`, to be freed, with any path in it rewritten. NULL on failure. */
char *expand_home(const struct option_spec *spec, const char *value, struct error *error);
char *make_absolute(const struct option_spec *spec, const char *value, struct error *error);
/* The same for $NAME and ${NAME}. It cannot fail: a variable that is not set stays as it is. */
char *expand_variables(const struct option_spec *spec, const char *value);
/* Writes what the user should know of a folder that the configuration gives as `written`: that a
 * variable is not set, or that a folder of that very name exists, as older versions made it. */
void note_variables(const char *written, const char *expanded, char *to, size_t size);
/* Returns a configuration line, to be freed, that is read back as this value from any working
 * folder. NULL if there is no such line. */
char *setting_line(const struct option_spec *spec, const char *value, struct error *error);

/* Loads our configuration or an OBDZero.ini. What the command line has set is left alone. */
bool load_settings_file(struct settings *settings, const char *path, struct error *error);
bool load_settings_text(struct settings *settings, struct span text, struct error *error);
/* Takes from the text of an OBDZero.ini the settings that describe the car and are not yet set.
 * Other lines are ignored, so a file from a stranger can name no path or device. */
bool load_car_settings(struct settings *settings, const char *path, struct span text,
                       struct error *error);
/* Loads what can be read of a file that may be missing or have mistakes. */
void salvage_settings_file(struct settings *settings, const char *path);
/* Returns the file's text, to be freed, changed so that it has the `wanted` lines of each option.
 * Those are empty for a default. NULL if the file is missing, empty or no text. */
char *edit_configuration(const char *path, char *const wanted[OPTION_LIMIT]);
/* Loads the file that --config names, or else the default one if it exists. */
bool load_configuration(struct settings *settings, struct error *error);
/* Returns "$VARIABLE/mievlog" followed by `name`, with "$HOME/fallback" in place of an unset
 * variable. NULL if HOME is unset too. */
char *xdg_path(const char *variable, const char *fallback, const char *name);
char *default_config_path(void);
char *state_path(void);

/* Load and save what one live run leaves for the next: the device that worked, and the charge count
 * of an NMC pack. */
void recall_state(struct settings *state);
bool store_state(const struct settings *state, struct error *error);

#endif
