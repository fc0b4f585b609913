#include "hil/plan/balances.h"

#include "dsp/shared/shared_node.h"
#include "hil/base/memory.h"

#include <stdlib.h>
#include <string.h>

const ent_radio_balance *ent_balances_find(const ent_balances *b, const char *serial)
{
    for (size_t i = 0; i < b->count; i++)
        if (strcmp(b->items[i].serial, serial) == 0)
            return &b->items[i];
    return NULL;
}

ent_balance ent_balance_of(const ent_radio_config *radio, const ent_balances *measured,
                           size_t index, const char *serial)
{
    const ent_number_list *given = &radio->balance_db;
    if (given->count == 1 || index < given->count)
        return (ent_balance){given->at[given->count > 1 ? index : 0], ENT_GIVEN_BALANCE_DB, true};
    const ent_radio_balance *found = measured ? ent_balances_find(measured, serial) : NULL;
    return found ? found->balance : (ent_balance){0, ENT_UNKNOWN_BALANCE_DB, false};
}

void ent_balances_add(ent_balances *b, const char *serial, ent_balance balance)
{
    b->items = ent_grow(b->items, b->count, sizeof *b->items);
    b->items[b->count++] = (ent_radio_balance){ent_copy(serial), balance};
}

void ent_balances_free(ent_balances *b)
{
    for (size_t i = 0; i < b->count; i++)
        free(b->items[i].serial);
    free(b->items);
    *b = (ent_balances){0};
}
