/* Loads the table rows that declare messages (frame, request, layout, block and line), and the
 * short rows awake, cells and replaceable. A request, block or command that is not known to only
 * read is refused here. */
#include "loader.h"

#include <string.h>

#include "mievlog/base/isotp.h"
#include "mievlog/base/number.h"

/* How long a value stays known. For broadcasts it is twice the longest cycle in which OBDZero logs
 * them, and for requested values five times the interval of the slowest request. */
#define BROADCAST_LIFE_US MINUTE
#define POLLED_LIFE_US (5 * MINUTE)

static struct message *add_message(struct loader *loader, enum message_kind kind, const char *label)
{
    struct table *table = loader->table;
    const enum transport transport = kind == MESSAGE_BLOCK  ? TRANSPORT_I2C
                                     : kind == MESSAGE_LINE ? TRANSPORT_LINES
                                                            : TRANSPORT_CAN;
    const char *problem = NULL;
    if (table->message_count == MESSAGE_LIMIT)
        problem = "is one message too many (the limit is 2048)";
    else if (table->message_count && table->transport != transport)
        problem = "needs another kind of device than the rows before it; load one or the other";
    else if (name_map_find(&loader->labels, span_of(label)) != NOT_FOUND)
        problem = "is declared twice";
    else if (strlen(label) >= NAME_SIZE)
        problem = "is too long";
    if (problem) {
        fail(loader->error, "'%s' %s", label, problem);
        return NULL;
    }
    table->transport = transport;
    table->messages = must_grow(table->messages, table->message_count, sizeof *table->messages);
    name_map_add(&loader->labels, label, (int)table->message_count);
    struct message *message = &table->messages[table->message_count++];
    message->kind = kind;
    message->parts = 1;
    message->life_us = kind == MESSAGE_FRAME || kind == MESSAGE_PAGE || kind == MESSAGE_LINE
                           ? BROADCAST_LIFE_US
                           : POLLED_LIFE_US;
    text_format(message->label, sizeof message->label, "%s", label);
    return message;
}

/* Reads a number from `low` to `high`. If `*value` is known on entry, it is the default for an
 * empty column. */
static bool read_amount(struct loader *loader, struct span text, const char *what, double low,
                        double high, double *value)
{
    if (!text.size && known(*value))
        return true;
    if (parse_number(text, value) && *value >= low && *value <= high)
        return true;
    return fail(loader->error, "bad %s '%.*s': expected a number from %g to %g", what,
                SPAN_ARG(text), low, high);
}

/* Reads an option such as "pages b0 1..12", and adds one message for each page. */
static bool add_pages(struct loader *loader, size_t index, struct span words)
{
    struct message *frame = &loader->table->messages[index];
    struct field field;
    if (!parse_field(span_word(&words), false, &field, loader->error))
        return false;
    if (field.bytes != 1 || field.at >= frame->length || frame->pages)
        return fail(loader->error, "'pages' needs one byte of the frame: pages b0 1..12");
    frame->page_at = (uint8_t)field.at;
    frame->page_of_byte = must_alloc(256, 1);
    for (struct span word = span_word(&words); word.size || !frame->pages;
         word = span_word(&words)) {
        int64_t low;
        int64_t high;
        if (!parse_range(word, &low, &high) || low < 0 || high > field.mask || high - low >= 64 ||
            (frame->pages && frame->pages != high - low + 1))
            return fail(loader->error, "'pages' needs ranges of equal size, up to 64: 1..12");
        frame->parts = frame->pages = (uint8_t)(high - low + 1);
        for (unsigned byte = 0; byte <= UINT8_MAX; byte++) {
            const int64_t value = byte >> field.shift & field.mask;
            if (value >= low && value <= high)
                frame->page_of_byte[byte] = (uint8_t)(value - low + 1);
        }
    }
    const struct message parent = *frame;
    for (unsigned number = 1; number <= parent.pages; number++) {
        char label[NAME_SIZE];
        text_format(label, sizeof label, "%03X page %u", parent.id, number);
        struct message *page = add_message(loader, MESSAGE_PAGE, label);
        if (!page)
            return false;
        page->id = parent.id;
        page->length = parent.length;
        page->priority = parent.priority;
        page->refresh_us = parent.refresh_us;
    }
    return true;
}

static bool frame_option(struct loader *loader, size_t index, struct span words)
{
    const struct span option = span_word(&words);
    double parts = UNKNOWN;
    if (span_is(option, "pages"))
        return add_pages(loader, index, words);
    if (!span_is(option, "parts"))
        return fail(loader->error, "unknown option '%.*s': a frame takes pages or parts",
                    SPAN_ARG(option));
    if (!read_amount(loader, span_trim(words), "number of parts", 1, 64, &parts))
        return false;
    loader->table->messages[index].parts = (uint8_t)parts;
    return true;
}

static bool declare_frame(struct loader *loader, const struct row *row, uint16_t id)
{
    double length = FRAME_BYTES;
    double period_ms = 0;
    double priority = 0;
    double refresh_s = 5;
    if (!read_amount(loader, row->columns[2], "length", 1, FRAME_BYTES, &length) ||
        !read_amount(loader, row->columns[3], "period", 1, 60000, &period_ms) ||
        !read_amount(loader, row->columns[4], "priority", 1, 9, &priority) ||
        !read_amount(loader, row->columns[5], "refresh time", 0.1, 600, &refresh_s))
        return false;
    char label[NAME_SIZE];
    text_format(label, sizeof label, "%03X", id);
    const size_t index = loader->table->message_count;
    /* An id that an included table declares but does not use may be declared again, so that the
     * including table can listen for it. */
    const size_t earlier = loader->table->message_of_id[id];
    struct message *frame = earlier ? &loader->table->messages[earlier - 1] : NULL;
    const bool redeclared =
        frame && !frame->priority && !frame->rule_count && !frame->foreign && row->count <= 6;
    if (!redeclared) {
        frame = add_message(loader, MESSAGE_FRAME, label);
        if (!frame)
            return false;
        loader->table->message_of_id[id] = (uint16_t)(index + 1);
    }
    frame->id = id;
    frame->length = (uint16_t)length;
    frame->period_us = us_of(period_ms / 1000);
    frame->priority = (uint8_t)priority;
    frame->refresh_us = us_of(refresh_s);
    for (size_t i = 6; i < row->count; i++)
        if (!frame_option(loader, index, row->columns[i]))
            return false;
    return true;
}

static bool load_frame(struct loader *loader, const struct row *row)
{
    struct id_series ids;
    if (!read_id_series(loader, row->columns[1], &ids))
        return false;
    for (unsigned i = 0; i < ids.count; i++)
        if (!declare_frame(loader, row, (uint16_t)(ids.first + i * ids.step)))
            return false;
    return true;
}

static bool add_mention(struct loader *loader, enum mention_kind kind, struct span name)
{
    loader->mentions = must_grow(loader->mentions, loader->mention_count, sizeof *loader->mentions);
    struct mention *added = &loader->mentions[loader->mention_count++];
    added->kind = kind;
    added->request = loader->table->request_count - 1;
    memcpy(added->place, loader->place, sizeof added->place);
    return span_copy(name, added->name, sizeof added->name) ||
           fail(loader->error, "the name '%.*s' is too long", SPAN_ARG(name));
}

static bool accept_option(struct loader *loader, struct request *request, struct span words)
{
    const struct span kind = span_word(&words);
    if (!span_is(kind, "sum") && !span_is(kind, "between"))
        return fail(loader->error, "expected 'accept sum SIGNAL PERCENT' or "
                                   "'accept between SIGNAL SIGNAL SLACK'");
    request->check = span_is(kind, "sum") ? CHECK_SUM : CHECK_BETWEEN;
    request->tolerance = UNKNOWN;
    return add_mention(loader, MENTION_CHECK_LOW, span_word(&words)) &&
           (request->check == CHECK_SUM ||
            add_mention(loader, MENTION_CHECK_HIGH, span_word(&words))) &&
           read_amount(loader, span_trim(words), "tolerance", 0, 1000, &request->tolerance);
}

static bool request_option(struct loader *loader, struct request *request, struct span words)
{
    const struct span option = span_word(&words);
    uint16_t id;
    if (span_is(option, "fragments")) {
        request->fragments = true;
        return true;
    }
    if (span_is(option, "accept"))
        return accept_option(loader, request, words);
    if (span_is(option, "unless")) {
        if (!read_id(loader, span_trim(words), &id))
            return false;
        request->unless_id = id;
        return true;
    }
    const struct span name = span_word(&words);
    if (!span_is(option, "if") || !span_is(span_word(&words), "above"))
        return fail(loader->error,
                    "unknown option '%.*s': a request takes fragments, accept, "
                    "'unless ID' or 'if SIGNAL above N'",
                    SPAN_ARG(option));
    request->if_above = UNKNOWN;
    return add_mention(loader, MENTION_IF, name) &&
           read_amount(loader, span_trim(words), "limit", -1e9, 1e9, &request->if_above);
}

static bool read_request_ids(struct loader *loader, const struct row *row, struct request *request)
{
    struct table *table = loader->table;
    struct span reply = row->columns[3];
    /* "+8" is an offset from the request id. So is a single digit, since a spreadsheet drops the
     * +. */
    const bool relative = span_eat(&reply, "+") || reply.size == 1;
    if (!read_id(loader, row->columns[2], &request->id) ||
        !read_id(loader, reply, &request->reply_id))
        return false;
    if (relative)
        request->reply_id = (uint16_t)(request->reply_id + request->id);
    if (request->reply_id >= CAN_IDS)
        return fail(loader->error, "the reply id %X is above 7FF", request->reply_id);
    if (table->reply_index_of_id[request->reply_id])
        return true;
    if (table->reply_id_count == REPLY_ID_LIMIT)
        return fail(loader->error, "too many reply ids (the limit is %d)", REPLY_ID_LIMIT);
    table->reply_index_of_id[request->reply_id] = (uint8_t)++table->reply_id_count;
    return true;
}

static bool load_request(struct loader *loader, const struct row *row)
{
    struct table *table = loader->table;
    if (table->request_count == REQUEST_LIMIT)
        return fail(loader->error, "too many requests (the limit is %d)", REQUEST_LIMIT);
    table->requests = must_grow(table->requests, table->request_count, sizeof *table->requests);
    struct request *request = &table->requests[table->request_count++];
    request->unless_id = request->if_signal = NOT_FOUND;
    size_t size;
    double every_s = UNKNOWN;
    if (!parse_hex_bytes(row->columns[1], request->bytes, sizeof request->bytes, &size) || size < 2)
        return fail(loader->error, "bad request '%.*s': expected 2 to 7 bytes of hex, like 2101",
                    SPAN_ARG(row->columns[1]));
    if (!service_reads(request->bytes[0]))
        return fail(loader->error,
                    "service %02X is refused: only the read services 01, 09, 21 "
                    "and 22 are ever sent",
                    request->bytes[0]);
    request->size = (uint8_t)size;
    for (size_t i = 0; i < size; i++)
        put_hex(request->label + 2 * i, request->bytes[i], 2);
    if (!read_request_ids(loader, row, request) ||
        !read_amount(loader, row->columns[4], "interval", 0.5, 3600, &every_s))
        return false;
    request->every_us = us_of(every_s);
    struct message *reply = add_message(loader, MESSAGE_REPLY, request->label);
    if (!reply)
        return false;
    reply->id = request->reply_id;
    reply->request = (uint16_t)(table->request_count - 1);
    for (size_t i = 5; i < row->count; i++)
        if (!request_option(loader, request, row->columns[i]))
            return false;
    return true;
}

static bool load_block(struct loader *loader, const struct row *row)
{
    uint32_t command;
    uint32_t address;
    uint32_t register_id;
    double length = UNKNOWN;
    double every_s = 1;
    if (!parse_hex(row->columns[1], &command) || !parse_hex(row->columns[2], &address) ||
        !parse_hex(row->columns[3], &register_id) || command > 0xFFFF || address > 0x7F ||
        register_id > 0xFF)
        return fail(loader->error, "a block needs its command, address and register in hex");
    if (!block_reads((uint8_t)register_id, (uint16_t)command))
        return fail(loader->error, "block %04X is refused: it is not known to only read", command);
    if (!read_amount(loader, row->columns[4], "length", 1, BLOCK_LIMIT, &length) ||
        !read_amount(loader, row->columns[5], "interval", 0.1, 3600, &every_s))
        return false;
    char label[NAME_SIZE];
    text_format(label, sizeof label, "%04X", command);
    struct message *block = add_message(loader, MESSAGE_BLOCK, label);
    if (!block)
        return false;
    block->id = (uint16_t)command;
    block->address = (uint8_t)address;
    block->register_id = (uint8_t)register_id;
    block->length = (uint16_t)length;
    block->period_us = us_of(every_s);
    return true;
}

static bool load_line(struct loader *loader, const struct row *row)
{
    char label[NAME_SIZE];
    text_sanitize(row->columns[1], label, sizeof label);
    if (!label[0])
        return fail(loader->error, "a line needs its identifier");
    struct message *line = add_message(loader, MESSAGE_LINE, label);
    if (!line)
        return false;
    line->period_us = SECOND;
    for (size_t i = 2; i < row->count; i++) {
        struct span option = row->columns[i];
        if (span_is(option, "event"))
            line->is_event = true;
        else if (!span_eat(&option, "ask "))
            return fail(loader->error, "unknown option '%.*s': a line takes ask or event",
                        SPAN_ARG(option));
        else if (!span_copy(span_trim(option), line->ask, sizeof line->ask) ||
                 !line_reads(line->ask))
            return fail(loader->error, "'%.*s' is refused: it is not known to only read",
                        SPAN_ARG(option));
    }
    if (line->ask[0])
        line->life_us = POLLED_LIFE_US;
    return true;
}

static bool load_awake(struct loader *loader, const struct row *row)
{
    uint16_t id;
    if (!read_id(loader, row->columns[1], &id))
        return false;
    loader->table->awake_id = id;
    return true;
}

static bool load_cells(struct loader *loader, const struct row *row)
{
    for (size_t i = 1; i < row->count; i++)
        if (!add_mention(loader, MENTION_CELLS, row->columns[i]))
            return false;
    return true;
}

static bool load_layout(struct loader *loader, const struct row *row)
{
    struct message *layout = find_source(loader, row->columns[1]);
    int64_t least;
    int64_t most;
    if (!layout)
        return false;
    if (layout->kind != MESSAGE_REPLY || !parse_range(row->columns[2], &least, &most) ||
        least < 1 || most > ISOTP_LIMIT)
        return fail(loader->error, "expected 'layout; REQUEST/NAME; BYTES', like 178 or 71..74");
    layout->least_size = (uint16_t)least;
    layout->most_size = (uint16_t)most;
    return true;
}

static bool load_replaceable(struct loader *loader, const struct row *row)
{
    loader->replaceable = span_is(row->columns[1], "yes");
    return true;
}

row_loader *message_row_loader(const struct row *row)
{
    static const struct {
        const char *keyword;
        row_loader *load;
        size_t most_columns; /* A longer row is a signal that happens to have this name. */
    } kinds[] = {
        {"frame", load_frame, COLUMN_LIMIT}, {"request", load_request, COLUMN_LIMIT},
        {"block", load_block, COLUMN_LIMIT}, {"line", load_line, COLUMN_LIMIT},
        {"awake", load_awake, COLUMN_LIMIT}, {"cells", load_cells, COLUMN_LIMIT},
        {"layout", load_layout, 3},          {"replaceable", load_replaceable, 2},
    };
    /* A signal may have this name too, but its position has no "=" and its source no "*". */
    if (span_is(row->columns[0], "foreign") &&
        (span_has(row->columns[1], "*") || span_has(row->columns[2], "=")))
        return load_foreign;
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (span_is(row->columns[0], kinds[i].keyword) && row->count <= kinds[i].most_columns)
            return kinds[i].load;
    return NULL;
}

static struct message *add_layout(struct loader *loader, size_t reply, struct span label)
{
    const struct message first = loader->table->messages[reply];
    char text[2 * NAME_SIZE];
    text_sanitize(label, text, sizeof text);
    struct message *layout = add_message(loader, MESSAGE_REPLY, text);
    if (layout) {
        layout->id = first.id;
        layout->request = first.request;
    }
    return layout;
}

struct message *find_source(struct loader *loader, struct span label)
{
    struct table *table = loader->table;
    struct span request;
    struct span layout;
    uint32_t command;
    uint16_t id;
    int index = name_map_find(&loader->labels, label);
    if (index != NOT_FOUND && table->messages[index].kind != MESSAGE_PAGE)
        return &table->messages[index];
    /* Ids are also compared as numbers, because a spreadsheet drops their leading zeros. */
    if (parse_can_id(label, &id) && table->message_of_id[id])
        return &table->messages[table->message_of_id[id] - 1];
    for (size_t i = 0; table->transport == TRANSPORT_I2C && i < table->message_count; i++)
        if (parse_hex(label, &command) && command == table->messages[i].id)
            return &table->messages[i];
    index = span_cut(label, "/", &request, &layout) ? name_map_find(&loader->labels, request)
                                                    : NOT_FOUND;
    if (index != NOT_FOUND && table->messages[index].kind == MESSAGE_REPLY)
        return add_layout(loader, (size_t)index, label);
    fail(loader->error, "unknown source '%.*s': declare it first with a frame or request row",
         SPAN_ARG(label));
    return NULL;
}

static bool add_cell_family(struct table *table, const char *name)
{
    for (size_t i = 0; i < table->signal_count; i++) {
        const struct signal *signal = &table->signals[i];
        if (!signal->family_length ||
            !span_is((struct span){signal->name, signal->family_length}, name))
            continue;
        if (table->cell_family_count < CELL_FAMILY_LIMIT)
            table->cell_families[table->cell_family_count++] = signal->family;
        return true;
    }
    return false;
}

bool resolve_mentions(struct loader *loader)
{
    struct table *table = loader->table;
    for (size_t i = 0; i < loader->mention_count; i++) {
        const struct mention *named = &loader->mentions[i];
        const int signal = table_signal(table, named->name);
        if (named->kind == MENTION_CELLS ? !add_cell_family(table, named->name)
                                         : signal == NOT_FOUND)
            return fail(loader->error, "%s: no signal is called '%s'", named->place, named->name);
        if (named->kind == MENTION_IF)
            table->requests[named->request].if_signal = signal;
        else if (named->kind == MENTION_CHECK_LOW)
            table->requests[named->request].check_signals[0] = signal;
        else if (named->kind == MENTION_CHECK_HIGH)
            table->requests[named->request].check_signals[1] = signal;
    }
    return true;
}
