/* Loads the table rows that define signals. One row may stand for many signals: the name
 * Cell{1..12}{A..B} gives one for each pair of values, and a position such as "w2+16+2" moves on by
 * 16 bytes for each number and by 2 for each letter. A source such as "611+10" moves on by 0x10 ids
 * for each number. Several rows may define the same signal, and
 * for one message the first that is valid counts. */
#include "loader.h"

#include <stdlib.h>
#include <string.h>

#include "mievlog/base/isotp.h"
#include "mievlog/base/number.h"

enum { NAME, SOURCE, POSITION, OFFSET, SCALE, VALID, UNIT, DECIMALS, DESCRIPTION };
enum { BRACES = 2, SERIES_LIMIT = 256, DEFAULT_PRIORITY = 3 };

/* The values in one pair of braces, and the text before them. */
struct series {
    struct span before;
    uint16_t values[SERIES_LIMIT];
    size_t count;
    bool letters;
    size_t stride; /* Bytes from the position of one value to that of the next. */
};

/* A parsed row, from which one signal and one rule are made for each pair of values. */
struct pattern {
    struct series series[BRACES];
    size_t series_count;
    struct span after;
    struct rule rule;
    bool own[CONDITION_LIMIT]; /* The condition tests the signal's own bits and moves with them. */
    struct signal signal;
    struct message *source;
    unsigned id_step; /* From the id of one value in the first braces to that of the next. */
};

static bool add_values(struct series *series, struct span word)
{
    int64_t low;
    int64_t high;
    if (is_letter(word.at[0]) && (word.size == 1 || (word.size == 4 && is_letter(word.at[3])))) {
        series->letters = true;
        low = (uint8_t)word.at[0];
        high = (uint8_t)word.at[word.size - 1];
    } else if (!parse_range(word, &low, &high) || low < 0 || high > 9999) {
        return false;
    }
    for (int64_t value = low; value <= high; value++) {
        if (series->count == SERIES_LIMIT ||
            (series->count && value <= series->values[series->count - 1]))
            return false;
        series->values[series->count++] = (uint16_t)value;
    }
    return true;
}

static bool parse_name(struct span name, struct pattern *pattern, struct error *error)
{
    struct span rest = name;
    for (struct span before, inside; span_cut(rest, "{", &before, &inside);) {
        if (pattern->series_count == BRACES || !span_cut(inside, "}", &inside, &rest))
            return fail(error, "bad name '%.*s': it takes up to two pairs of braces",
                        SPAN_ARG(name));
        struct series *series = &pattern->series[pattern->series_count++];
        series->before = before;
        bool valid = true;
        for (struct span word; valid && (word = span_word(&inside)).size;)
            valid = add_values(series, word);
        if (!valid || !series->count)
            return fail(error,
                        "bad braces in '%.*s': expected up to %d rising values, like "
                        "{1..5 7} or {A..H}",
                        SPAN_ARG(name), SERIES_LIMIT);
    }
    pattern->after = rest;
    for (size_t i = pattern->series_count; i < BRACES; i++)
        pattern->series[i].count = 1;
    return true;
}

static bool is_name(const char *name)
{
    for (const char *at = name; *at; at++)
        if (!is_letter(*at) && !is_digit(*at) && !strchr("_/%", *at))
            return false;
    return is_letter(name[0]) && strlen(name) < NAME_SIZE && !span_is(span_of(name), "Time");
}

static bool parse_arithmetic(const struct row *row, struct rule *rule, struct error *error)
{
    const struct span *columns = row->columns;
    rule->is_text = span_is(columns[SCALE], "text");
    if (columns[OFFSET].size && !parse_number(columns[OFFSET], &rule->offset))
        return fail(error, "bad offset '%.*s': expected a number", SPAN_ARG(columns[OFFSET]));
    if (!rule->is_text && !parse_scale(columns[SCALE], &rule->scale))
        return fail(error, "bad scale '%.*s': expected a number other than 0, a fraction or 'text'",
                    SPAN_ARG(columns[SCALE]));
    return true;
}

static bool parse_position(struct span text, struct pattern *pattern, struct error *error)
{
    struct span field;
    struct span strides;
    span_cut(text, "+", &field, &strides);
    for (size_t i = 0; strides.size; i++) {
        struct span stride;
        uint64_t bytes;
        span_cut(strides, "+", &stride, &strides);
        if (i == pattern->series_count || !parse_unsigned(span_trim(stride), &bytes) ||
            bytes > ISOTP_LIMIT)
            return fail(error, "bad position '%.*s': it takes one +N for each pair of braces",
                        SPAN_ARG(text));
        pattern->series[i].stride = (size_t)bytes;
    }
    const bool of_line = pattern->source->kind == MESSAGE_LINE;
    struct rule *rule = &pattern->rule;
    if (!parse_field(span_trim(field), of_line, &rule->field, error))
        return false;
    if (!rule->is_text)
        return rule->field.bytes <= 4 || fail(error, "a number has at most 4 bytes");
    if (of_line || !rule->field.bytes || rule->offset < 0 ||
        rule->offset + rule->field.bytes >= TEXT_SIZE)
        return fail(error, "text needs bytes, and has at most %d characters", TEXT_SIZE - 1);
    return true;
}

static bool parse_condition(struct loader *loader, struct span word, struct pattern *pattern)
{
    struct rule *rule = &pattern->rule;
    struct span field;
    struct span range;
    if (span_eat(&word, "upto=")) {
        rule->upto_signal = name_map_find(&loader->table->names, word);
        return rule->upto_signal != NOT_FOUND ||
               fail(loader->error, "no earlier signal is called '%.*s'", SPAN_ARG(word));
    }
    if (rule->condition_count == CONDITION_LIMIT)
        return fail(loader->error, "too many conditions (the limit is %d)", CONDITION_LIMIT);
    const bool own = !span_cut(word, "=", &field, &range);
    pattern->own[rule->condition_count] = own;
    struct condition *condition = &rule->conditions[rule->condition_count++];
    condition->field = rule->field;
    if (!own && !parse_field(field, pattern->source->kind == MESSAGE_LINE, &condition->field,
                             loader->error))
        return false;
    if (condition->field.bytes > 4 ||
        !parse_range(own ? word : range, &condition->low, &condition->high))
        return fail(loader->error, "bad condition '%.*s': expected 1..500, b0=254 or w4=2100..4200",
                    SPAN_ARG(word));
    return true;
}

static bool parse_formula(struct loader *loader, struct span text, struct signal *signal)
{
    struct span names[2];
    signal->kind = span_cut(text, "*", &names[0], &names[1]) ? SIGNAL_PRODUCT : SIGNAL_SUM;
    if (signal->kind == SIGNAL_SUM)
        span_cut(text, "+", &names[0], &names[1]);
    for (size_t i = 0; i < 2; i++) {
        const int operand = name_map_find(&loader->table->names, span_trim(names[i]));
        if (operand == NOT_FOUND || loader->table->signals[operand].kind != SIGNAL_NUMBER)
            return fail(loader->error,
                        "bad formula '%.*s': expected A*B or A+B, of two earlier "
                        "signals that are read from messages",
                        SPAN_ARG(text));
        signal->operands[i] = (uint16_t)operand;
    }
    return true;
}

/* Also takes an id with a step, such as "611+10". */
static struct message *find_first_source(struct loader *loader, struct span text, unsigned *id_step)
{
    struct id_series ids;
    if (loader->table->transport != TRANSPORT_CAN || !parse_id_series(text, &ids) || !ids.step ||
        ids.count > 1)
        return find_source(loader, text);
    *id_step = ids.step;
    return find_frame(loader, ids.first);
}

static bool parse_source(struct loader *loader, const struct row *row, struct pattern *pattern)
{
    const struct span *columns = row->columns;
    pattern->signal.offset = pattern->rule.offset;
    pattern->signal.scale = pattern->rule.scale;
    if (span_is(columns[SOURCE], "calc"))
        return parse_formula(loader, columns[POSITION], &pattern->signal);
    if (span_is(columns[SOURCE], "dongle")) {
        pattern->signal.kind = SIGNAL_SUPPLY;
        return true;
    }
    pattern->signal.kind = pattern->rule.is_text ? SIGNAL_TEXT : SIGNAL_NUMBER;
    pattern->source = find_first_source(loader, columns[SOURCE], &pattern->id_step);
    if (!pattern->source || !parse_position(columns[POSITION], pattern, loader->error))
        return false;
    for (struct span rest = columns[VALID], word; (word = span_word(&rest)).size;)
        if (!parse_condition(loader, word, pattern))
            return false;
    return true;
}

static bool parse_presentation(const struct row *row, struct signal *signal, struct error *error)
{
    const struct span text = row->columns[DECIMALS];
    double decimals = AUTO_DECIMALS;
    if (text.size && !span_is(text, "auto") &&
        (!parse_number(text, &decimals) || decimals < 0 || decimals > MOST_DECIMALS))
        return fail(error, "bad decimals '%.*s': expected 0 to %d or 'auto'", SPAN_ARG(text),
                    MOST_DECIMALS);
    signal->decimals = (uint8_t)decimals;
    text_sanitize(row->columns[UNIT], signal->unit, sizeof signal->unit);
    return true;
}

/* Returns the family whose names start like this signal's; a new signal starts its own. */
static uint16_t family_of(const struct table *table, const struct signal *signal)
{
    for (size_t i = table->signal_count; table->signals && signal->family_length && i-- > 0;) {
        const struct signal *other = &table->signals[i];
        if (other->family_length == signal->family_length &&
            memcmp(other->name, signal->name, signal->family_length) == 0)
            return other->family;
    }
    return (uint16_t)table->signal_count;
}

static void drop_rules(struct table *table, int signal)
{
    for (size_t i = 0; i < table->message_count; i++) {
        struct message *message = &table->messages[i];
        size_t kept = 0;
        for (size_t j = 0; j < message->rule_count; j++)
            if (message->rules[j].signal != signal)
                message->rules[kept++] = message->rules[j];
        message->rule_count = kept;
    }
}

/* Returns the index of the signal with this name, which is added or replaced if need be. Returns
 * NOT_FOUND with the error set if the name is taken or a limit is reached. */
static int define_signal(struct loader *loader, const struct row *row, struct signal *signal)
{
    struct table *table = loader->table;
    const int existing = table_signal(table, signal->name);
    const struct signal *first = existing == NOT_FOUND ? NULL : &table->signals[existing];
    const bool same_table = first && first->origin == loader->origin;
    const char *problem = NULL;
    if (same_table && first->kind == signal->kind &&
        (first->kind == SIGNAL_NUMBER || first->kind == SIGNAL_TEXT))
        return existing;
    if (first && (same_table || !first->replaceable))
        problem = "is already defined";
    else if (table->signal_count == SIGNAL_LIMIT)
        problem = "is one signal too many (the limit is 4096)";
    else if (signal->kind == SIGNAL_TEXT && table->text_count == TEXT_SIGNAL_LIMIT)
        problem = "is one text signal too many (the limit is 4)";
    if (problem) {
        fail(loader->error, "'%s' %s", signal->name, problem);
        return NOT_FOUND;
    }
    signal->origin = loader->origin;
    signal->replaceable = loader->replaceable;
    signal->family = family_of(table, signal);
    char description[256];
    text_sanitize(row_from(row, DESCRIPTION), description, sizeof description);
    signal->description = must_copy(description);
    if (signal->kind == SIGNAL_TEXT)
        signal->text_index = (uint8_t)table->text_count++;
    if (first) {
        drop_rules(table, existing);
        free(first->description);
        table->signals[existing] = *signal;
        return existing;
    }
    table->signals = must_grow(table->signals, table->signal_count, sizeof *table->signals);
    table->signals[table->signal_count] = *signal;
    name_map_add(&table->names, signal->name, (int)table->signal_count);
    return (int)table->signal_count++;
}

/* Widens the rule's range of bytes to include the field, and works out the field's word_shift. */
static void include_field(struct rule *rule, struct field *field)
{
    if (field->bytes && field->at + field->bytes <= FRAME_BYTES)
        field->word_shift = (uint8_t)(8 * (FRAME_BYTES - field->at - field->bytes) + field->shift);
    if (field->bytes && field->at < rule->first)
        rule->first = field->at;
    if (field->bytes && field->at + field->bytes > rule->end)
        rule->end = (uint16_t)(field->at + field->bytes);
}

/* Works out the one-comparison form of a condition. A range that no raw number can meet gives a
 * test that always fails. */
static void set_word_test(struct condition *condition)
{
    const struct field *field = &condition->field;
    const int64_t low = condition->low > 0 ? condition->low : 0;
    const int64_t high = condition->high < field->mask ? condition->high : field->mask;
    const bool possible = low <= high;
    condition->word_mask = possible ? (uint64_t)field->mask << field->word_shift : 0;
    condition->word_low = possible ? (uint64_t)low << field->word_shift : 1;
    condition->word_span = possible ? (uint64_t)(high - low) << field->word_shift : 0;
}

static bool place_rule(const struct pattern *pattern, const struct message *source, size_t shift,
                       struct rule *rule, struct error *error)
{
    const size_t limit = source->kind == MESSAGE_REPLY  ? ISOTP_LIMIT
                         : source->kind == MESSAGE_LINE ? LINE_FIELD_LIMIT
                                                        : source->length;
    rule->field.at = (uint16_t)(shift > limit ? limit : rule->field.at + shift);
    rule->first = UINT16_MAX;
    include_field(rule, &rule->field);
    for (size_t i = 0; i < rule->condition_count; i++) {
        if (pattern->own[i])
            rule->conditions[i].field = rule->field;
        include_field(rule, &rule->conditions[i].field);
        set_word_test(&rule->conditions[i]);
    }
    return rule->end <= limit ||
           fail(error, "the position is beyond the %zu bytes of %s", limit, source->label);
}

static bool is_irregular(const struct rule *rule)
{
    bool irregular = rule->is_text || rule->upto_signal != NOT_FOUND;
    for (size_t i = 0; i <= rule->condition_count; i++) {
        const struct field *field = i ? &rule->conditions[i - 1].field : &rule->field;
        irregular |= field->little_endian || field->is_signed;
    }
    return irregular;
}

static bool add_rule(struct loader *loader, struct message *message, const struct rule *rule)
{
    struct signal *signal = &loader->table->signals[rule->signal];
    if (loader->rule_count++ == RULE_LIMIT)
        return fail(loader->error, "too many signal rows (the limit is %d)", RULE_LIMIT);
    for (size_t i = 0; i < message->rule_count; i++) {
        const struct rule *earlier = &message->rules[i];
        const bool adjacent = message->rules[message->rule_count - 1].signal == rule->signal;
        if (earlier->signal == rule->signal && (!adjacent || !earlier->condition_count))
            return fail(loader->error, "'%s' is already defined for %s", signal->name,
                        message->label);
    }
    message->rules = must_grow(message->rules, message->rule_count, sizeof *message->rules);
    message->rules[message->rule_count++] = *rule;
    message->irregular |= is_irregular(rule);
    if (rule->end > message->length)
        message->length = rule->end;
    if (rule->is_text && rule->offset + rule->field.bytes > signal->text_length)
        signal->text_length = (uint8_t)(rule->offset + rule->field.bytes);
    return true;
}

static void build_name(const struct pattern *pattern, const uint16_t values[BRACES], char *name,
                       size_t size)
{
    size_t used = 0;
    for (size_t i = 0;; i++) {
        const bool last = i == pattern->series_count || i == BRACES;
        const struct span piece = last ? pattern->after : pattern->series[i].before;
        if (used + piece.size + 8 > size)
            break;
        memcpy(name + used, piece.at, piece.size);
        used += piece.size;
        if (last)
            break;
        if (pattern->series[i].letters)
            name[used++] = (char)values[i];
        else
            used = (size_t)(put_unsigned(name + used, values[i]) - name);
    }
    name[used] = '\0';
}

/* Adds the rule for one pair of values to its message. */
static bool add_member_rule(struct loader *loader, const struct pattern *pattern,
                            const uint16_t values[BRACES], int signal, bool is_new)
{
    struct message *message = pattern->source;
    const unsigned number = (unsigned)(values[0] - pattern->series[0].values[0]);
    if (pattern->id_step)
        message = find_frame(loader, message->id + number * pattern->id_step);
    if (!message)
        return false;
    if (message->pages && (values[0] < 1 || values[0] > message->pages))
        return fail(loader->error, "%s has pages 1 to %u: name them in braces, like Cell{1..%u}A",
                    message->label, message->pages, message->pages);
    struct rule rule = pattern->rule;
    size_t shift = 0;
    rule.signal = (uint16_t)signal;
    for (size_t i = 0; i < BRACES; i++)
        shift += (size_t)(values[i] - pattern->series[i].values[0]) * pattern->series[i].stride;
    /* A frame that gets a new signal must be listened for. */
    if (message->kind == MESSAGE_FRAME && !message->priority && is_new)
        message->priority = DEFAULT_PRIORITY;
    return place_rule(pattern, message, shift, &rule, loader->error) &&
           add_rule(loader, message->pages ? message + values[0] : message, &rule) &&
           check_foreign_numbers(loader, message);
}

static bool add_instance(struct loader *loader, const struct row *row,
                         const struct pattern *pattern, const uint16_t values[BRACES])
{
    struct signal signal = pattern->signal;
    char name[LINE_FIELD_LIMIT] = "";
    build_name(pattern, values, name, sizeof name);
    const int taken = table_signal(loader->table, name);
    if (loader->replaceable && taken != NOT_FOUND &&
        loader->table->signals[taken].origin != loader->origin)
        return true;
    if (!is_name(name) || row->columns[NAME].size > sizeof name / 2)
        return fail(loader->error,
                    "bad name '%.*s': a letter, then up to 30 letters, digits, _ / %%",
                    SPAN_ARG(row->columns[NAME]));
    span_copy(span_of(name), signal.name, sizeof signal.name);
    signal.family_length = (uint8_t)pattern->series[0].before.size;
    signal.number = values[0];
    signal.letter = values[1];
    signal.series_number = pattern->id_step ? values[0] : 0;
    const int index = define_signal(loader, row, &signal);
    if (index == NOT_FOUND || !pattern->source)
        return index != NOT_FOUND;
    /* Only a signal that was just defined has its description set. */
    return add_member_rule(loader, pattern, values, index, signal.description);
}

bool load_signal_row(struct loader *loader, const struct row *row)
{
    struct pattern pattern = {.rule.upto_signal = NOT_FOUND};
    if (row->count <= POSITION)
        return fail(loader->error, "too few columns: expected name; source; position; offset; "
                                   "scale; valid; unit; decimals; description");
    if (!parse_name(row->columns[NAME], &pattern, loader->error) ||
        !parse_arithmetic(row, &pattern.rule, loader->error) ||
        !parse_source(loader, row, &pattern) ||
        !parse_presentation(row, &pattern.signal, loader->error))
        return false;
    for (size_t i = 0; i < pattern.series[0].count; i++) {
        for (size_t j = 0; j < pattern.series[1].count; j++) {
            const uint16_t values[] = {pattern.series[0].values[i], pattern.series[1].values[j]};
            if (!add_instance(loader, row, &pattern, values))
                return false;
        }
    }
    return true;
}
