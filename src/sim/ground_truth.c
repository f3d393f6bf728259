/* Writes the simulator's ground truth as JSON, from which tests take their expected values. */
#include "mievlog/sim/bus.h"

#include <inttypes.h>

static void write_totals(const struct vehicle *vehicle, struct sink *out)
{
    const struct truth *truth = &vehicle->truth;
    sink_printf(out,
                "\"km\": %.4f, \"odometer_km\": %.4f, \"driven_ah\": %.4f, \"driven_wh\": %.2f,\n"
                " \"regen_wh\": %.2f, \"charged_ah\": %.4f, \"charged_wh\": %.2f,\n",
                truth->km, vehicle->config->odometer_km + truth->km, truth->driven_ah,
                truth->driven_wh, truth->regen_wh, truth->charged_ah, truth->charged_wh);
    sink_printf(out, " \"climate_wh\": %.2f, \"mains_wh\": %.2f,\n", truth->climate_wh,
                truth->mains_wh);
}

static void write_audit(const struct audit *audit, struct sink *out)
{
    sink_printf(out, " \"check_requests\": %" PRIu64 ", \"last_request_s\": %.3f,\n",
                audit->check_requests, audit->last_request_s);
    sink_printf(out,
                " \"requests\": %" PRIu64 ", \"flow_controls\": %" PRIu64
                ", \"other_frames\": %" PRIu64 ",\n"
                " \"frames_while_asleep\": %" PRIu64 ", \"stored_settings\": %" PRIu64
                ", \"protocol_searches\": %" PRIu64 ",\n",
                audit->requests, audit->flow_controls, audit->other_frames,
                audit->frames_while_asleep, audit->stored_settings, audit->protocol_searches);
    if (audit->last_other.length)
        sink_printf(out, " \"last_other_frame\": \"%03X#%02X%02X%02X\",\n", audit->last_other.id,
                    audit->last_other.data[0], audit->last_other.data[1],
                    audit->last_other.data[2]);
}

static void write_pack(const struct sim_pack *pack, struct sink *out)
{
    const struct sim_cell *worst = &pack->cells[pack->worst];
    sink_printf(out,
                " \"rated_ah\": %.2f, \"soc\": %.2f, \"full_soc\": %.2f, \"typical_ah\": %.3f,\n"
                " \"usable_ah\": %.3f, \"worst_cell\": \"%u%c\",\n",
                pack->rated_ah, sim_pack_soc(pack), pack->full_soc, sim_pack_typical_ah(pack),
                sim_pack_usable_ah(pack), worst->module, 'A' + worst->letter);
}

static void write_cells(const struct sim_pack *pack, struct sink *out)
{
    const double typical_share = sim_pack_typical_full_share(pack);
    sink_text(out, " \"cells\": [");
    for (size_t i = 0; i < pack->cell_count; i++) {
        const struct sim_cell *cell = &pack->cells[i];
        sink_printf(out,
                    "%s\n  {\"name\": \"%u%c\", \"capacity_ah\": %.3f, \"low_points\": %.2f, "
                    "\"resistance_mohm\": %.4f, \"slow_mohm\": %.4f, \"offset_mv\": %.1f, "
                    "\"soc\": %.2f, \"volts\": %.4f}",
                    i ? "," : "", cell->module, 'A' + cell->letter, cell->capacity_ah,
                    100 * (typical_share - cell->full_share), cell->ohm * 1000,
                    cell->slow_ohm * 1000, cell->offset_v * 1000, sim_cell_soc(pack, i),
                    sim_cell_volts(pack, i));
    }
    sink_text(out, "]");
}

void sim_bus_write_truth(const struct sim_bus *bus, struct sink *out)
{
    sink_text(out, "{");
    write_totals(&bus->vehicle, out);
    write_audit(&bus->audit, out);
    write_pack(&bus->vehicle.pack, out);
    write_cells(&bus->vehicle.pack, out);
    sink_text(out, "}\n");
}
