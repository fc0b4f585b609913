#include "hil/model/sensors.h"

#include "hil/base/memory.h"

#include <jansson.h>
#include <math.h>
#include <stdlib.h>

size_t ent_sensors_find(const ent_sensors *s, const char *id)
{
    const json_t *index = json_object_get(s->index_by_id, id);
    return index ? (size_t)json_integer_value(index) : ENT_NO_NODE;
}

size_t ent_sensors_intern(ent_sensors *s, const char *id)
{
    const size_t found = ent_sensors_find(s, id);
    if (found != ENT_NO_NODE)
        return found;
    if (!s->index_by_id)
        s->index_by_id = ent_checked(json_object());
    json_object_set_new_nocheck(s->index_by_id, id, json_integer((json_int_t)s->count));
    s->items = ent_grow(s->items, s->count, sizeof *s->items);
    s->items[s->count] = (ent_sensor){.id = ent_copy(id)};
    return s->count++;
}

void ent_sensors_free(ent_sensors *s)
{
    for (size_t i = 0; i < s->count; i++)
        free(s->items[i].id);
    free(s->items);
    json_decref(s->index_by_id);
    *s = (ent_sensors){0};
}

void ent_sensor_observe(ent_sensor *sensor, double value, double precision)
{
    sensor->precision += precision;
    sensor->value += (value - sensor->value) * (precision / sensor->precision);
}

static ent_sensor fuse(const ent_sensors *s)
{
    ent_sensor all = {0};
    for (size_t i = 0; i < s->count; i++)
        ent_sensor_observe(&all, s->items[i].value, s->items[i].precision);
    return all;
}

double ent_ml_estimate(const ent_sensors *s)
{
    return fuse(s).value;
}

double ent_ml_sigma(const ent_sensors *s)
{
    return 1 / sqrt(fuse(s).precision);
}
