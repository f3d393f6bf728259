/* Converts our numbers, texts and times to Jansson's JSON values, and writes a document to a
 * sink. */
#include "mievlog/report/json.h"

#include <errno.h>

#include "mievlog/base/number.h"

json_t *extend_object(json_t *object, const struct member *members)
{
    for (; members->key; members++)
        json_object_set_new(object, members->key, members->value ? members->value : json_null());
    return object;
}

json_t *as_number(double value, int decimals)
{
    const double unit = pow(10, decimals);
    if (!known(value * unit))
        return json_null();
    /* Adding 0.0 turns -0.0 into 0.0. */
    return decimals || fabs(value) > 1e15 ? json_real(round(value * unit) / unit + 0.0)
                                          : json_integer(llround(value));
}

json_t *as_count(uint64_t count)
{
    return json_integer((json_int_t)count);
}

json_t *as_text(const char *text)
{
    return text && text[0] ? json_string(text) : NULL;
}

json_t *as_time(struct stamp time)
{
    char text[STAMP_TEXT_SIZE + 1];
    *put_iso_time(text, time) = '\0';
    return json_string(text);
}

static int put_chunk(const char *bytes, size_t size, void *sink)
{
    sink_write(sink, bytes, size);
    return 0;
}

void write_json(struct sink *out, json_t *root)
{
    if (json_dump_callback(root, put_chunk, out, JSON_INDENT(2) | JSON_REAL_PRECISION(12)) != 0 &&
        !out->error)
        out->error = ENOMEM;
    sink_text(out, "\n");
    json_decref(root);
}
