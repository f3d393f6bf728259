/* Writes the view as JSON. Each figure comes with its text in both units, so that the page rounds
 * and converts nothing, and cannot differ from the terminal. docs/phone.md lists the keys. */
#include "view_json.h"

#include "mievlog/report/json.h"

static json_t *column_value(const struct view *view, const struct context *context, size_t index)
{
    const struct column *column = &context->columns.list[index];
    const double value = view->last.values[index];
    if (!known(value))
        return NULL;
    if (column->is_text)
        return as_text(view->last.texts[context->table->signals[index].text_index]);
    const unsigned decimals =
        column->decimals == AUTO_DECIMALS ? decimals_needed(value) : column->decimals;
    return as_number(value, (int)decimals);
}

/* Without the car's model, the page lists the values as they are, and so needs their units. */
static void add_values(json_t *root, const struct view *view, const struct context *context)
{
    const struct columns *columns = &context->columns;
    json_t *values = json_object();
    json_t *units = json_object();
    json_t *stale = json_array();
    for (size_t i = 0; i < columns->count; i++) {
        const size_t index = columns->order[i];
        const struct column *column = &columns->list[index];
        const bool is_vin = column->is_text && span_has(span_of(column->name), "VIN");
        if (!column->by_default || is_vin ||
            json_object_set_new(values, column->name, column_value(view, context, index)) != 0)
            continue;
        if (view->last.stale[index])
            json_array_append_new(stale, as_text(column->name));
        if (!columns->computed)
            json_object_set_new(units, column->name, as_text(column->unit));
    }
    EXTEND(root, {"values", values}, {"stale", stale}, {"units", units});
}

static json_t *number_text(double value, int decimals)
{
    char text[NUMBER_SIZE + 1];
    if (!known(value))
        return NULL;
    *put_fixed(text, value, (unsigned)decimals, '.') = '\0';
    return json_string(text);
}

static json_t *reading_json(struct screen_figure figure)
{
    if (figure.words[0])
        return OBJECT({"text", as_text(figure.words)}, {"unit", NULL});
    return OBJECT({"text", number_text(figure.value, figure.decimals)},
                  {"unit", as_text(figure.unit)});
}

static json_t *figures_json(const struct view *view)
{
    json_t *figures = json_object();
    for (enum figure_id id = 0; id < FIGURES; id++) {
        const struct screen_figure *figure = &view->figures[id];
        json_object_set_new(
            figures, figure->key,
            OBJECT({"label", as_text(figure->label)}, {"value", as_number(figure->value, 3)},
                   {"km", reading_json(*figure)}, {"miles", reading_json(figure_in_miles(*figure))},
                   {"cell", as_text(figure->cell)}, {"stale", json_boolean(figure->stale)},
                   {"worrying", json_boolean(figure->worrying)}));
    }
    return figures;
}

static json_t *charge_json(const struct charge_view *charge)
{
    if (!charge->shown)
        return NULL;
    json_t *curve = json_array();
    for (size_t level = 0; level < CURVE_LEVELS; level++)
        json_array_append_new(curve, as_number(charge->curve_kw[level], 2));
    return OBJECT({"title", as_text(charge->title)}, {"curve_kw", curve});
}

static json_t *cells_json(const struct view *view)
{
    json_t *cells = json_array();
    for (size_t slot = 0; slot < CELL_SLOTS; slot++) {
        const int signal = view->cell_signals[slot];
        char name[CELL_NAME_SIZE];
        if (signal == NOT_FOUND)
            continue;
        cell_name(slot, name);
        json_array_append_new(cells,
                              OBJECT({"name", as_text(name)},
                                     {"text", number_text(view->last.values[signal], 3)},
                                     {"offset_mv", as_number(view->cells.offset_mv[slot], 1)},
                                     {"stale", json_boolean(view->last.stale[signal])},
                                     {"weak", json_boolean(view->health.weak[slot])},
                                     {"misread", json_boolean(view->health.misread[slot])}));
    }
    return cells;
}

static json_t *verdict_json(const struct health_page *health)
{
    json_t *sentences = json_array();
    for (size_t i = 0; i < health->sentence_count; i++)
        json_array_append_new(sentences, as_text(health->sentences[i]));
    return sentences;
}

static json_t *past_warnings_json(const struct view *view)
{
    json_t *warnings = json_array();
    for (size_t i = 0; i < view->past_warning_count; i++) {
        const struct past_warning *warning = &view->past_warnings[i];
        json_array_append_new(warnings, OBJECT({"time", as_time(warning->time)},
                                               {"count", as_count(warning->count)},
                                               {"text", as_text(warning->text)}));
    }
    return warnings;
}

char *view_json(const struct view *view, const struct outputs *outputs, double age_s)
{
    const struct context *context = outputs->context;
    const char *state = view->activity == ACTIVITIES ? NULL : activity_names[view->activity];
    json_t *root = OBJECT(
        {"state", as_text(state)}, {"age_s", as_number(age_s, 1)},
        {"warning", as_text(view->warning)}, {"verdict", verdict_json(&view->health)},
        {"link", as_text(outputs->controls.paused ? "Paused" : view->source.name)},
        {"recording", as_text(view->recording)}, {"all_stale", json_boolean(view->last.all_stale)},
        {"is_car", json_boolean(context->columns.computed)},
        {"has_report", json_boolean(context->columns.computed && outputs->folder)},
        {"miles", json_boolean(outputs->controls.miles)}, {"figures", figures_json(view)},
        {"limit", as_text(view->limited ? view->health.limit : NULL)},
        {"advice", as_text(view->advice)}, {"charge", charge_json(&view->charge)},
        {"cells", cells_json(view)}, {"cell_scale_mv", as_number(view->cells.scale_mv, 0)},
        {"past_warnings", past_warnings_json(view)});
    add_values(root, view, context);
    char *text = json_dumps(root, JSON_COMPACT | JSON_REAL_PRECISION(12));
    json_decref(root);
    return text;
}
