#include "agent/snmp/disman/control.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "traf/job/job_table.h"

#define TRAP_BITS 0xe0
#define ECN_BITS ((1 << DSCP_SHIFT) - 1)
#define MS_IN_SECOND INT64_C(1000)

bool control_read(const struct mib_kind *kind, const struct control *control,
                  const struct tree_node *leaf, struct tree_value *value)
{
    if (leaf->offset == CONTROL_MEMBER(type)) {
        kind->type_to_oid(control->type, value);
        return true;
    }
    if (leaf->offset == CONTROL_MEMBER(fill))
        return control->fill ? tree_value_long(value, control->fill->data, control->fill->length)
                             : tree_value_octets(value, "", 1);
    if (leaf->size != sizeof(struct octets))
        return tree_read_field(leaf, control, value);
    const struct octets *octets = (const struct octets *)((const char *)control + leaf->offset);
    return tree_value_octets(value, octets->data, octets->length);
}

bool control_write(const struct mib_kind *kind, struct control *control,
                   const struct tree_node *leaf, const struct tree_value *value,
                   struct tree_refusal *refusal)
{
    if (leaf->offset == CONTROL_MEMBER(type))
        return kind->type_from_oid(value, &control->type) ||
               tree_refuse(refusal, TREE_WRONG_VALUE, leaf->number,
                           "%sCtlType is not one that hempd has", kind->name);
    if (leaf->offset == CONTROL_MEMBER(ds_field) && (value->number & ECN_BITS))
        return tree_refuse(
            refusal, TREE_WRONG_VALUE, leaf->number,
            "DSField must be 4 times a code point; its two bits of ECN cannot be set");
    if (leaf->offset == CONTROL_MEMBER(fill)) {
        control->fill = alloc_zero(1, sizeof *control->fill + value->length);
        control->fill->length = value->length;
        memcpy(control->fill->data, tree_value_data(value), value->length);
    } else if (leaf->offset == CONTROL_MEMBER(traps)) {
        control->traps = value->length ? value->octets[0] & TRAP_BITS : 0;
    } else if (leaf->size == sizeof(struct octets)) {
        octets_set((struct octets *)((char *)control + leaf->offset), value->octets, value->length);
    } else {
        tree_write_field(leaf, control, value);
    }
    return true;
}

uint32_t control_column(const struct mib_kind *kind, size_t member)
{
    for (struct tree_node **leaf = tree_entry(kind->control_table)->children; *leaf; leaf++)
        if ((*leaf)->size && (*leaf)->offset == member)
            return (*leaf)->number;
    return 0;
}

bool control_check(const struct mib_kind *kind, const struct control *control,
                   struct tree_refusal *refusal)
{
    if (!inet_is_consistent(&control->target))
        return tree_refuse(refusal, TREE_INCONSISTENT,
                           control_column(kind, CONTROL_MEMBER(target.address)),
                           "TargetAddress does not have the form that TargetAddressType names");
    if (!inet_is_consistent(&control->source))
        return tree_refuse(refusal, TREE_INCONSISTENT,
                           control_column(kind, CONTROL_MEMBER(source.address)),
                           "SourceAddress does not have the form that SourceAddressType names");
    if (control->bypass &&
        (control->target.type == INET_IPV6 || control->target.type == INET_IPV6Z))
        return tree_refuse(refusal, TREE_INCONSISTENT, control_column(kind, CONTROL_MEMBER(bypass)),
                           "Linux can bypass the route table only for IPv4");
    return true;
}

static struct tree_value *add(struct job_values *values, const char *name, size_t member)
{
    assert(values->count < JOB_VALUES_MAX);
    struct job_value *item = &values->items[values->count++];
    item->leaf = tree_child_named(&job_entry, name);
    item->member = member;
    return &item->value;
}

void job_values_add(struct job_values *values, const char *name, size_t member, int64_t number)
{
    tree_value_number(add(values, name, member), number);
}

void job_values_add_protocol(struct job_values *values, const struct control *control,
                             const struct probe_type *type)
{
    int64_t size = max_of(control->size, type->size_min);
    job_values_add(values, "protocol", CONTROL_MEMBER(type), type->number);
    job_values_add(values, "sizeMin", CONTROL_MEMBER(size), size);
    job_values_add(values, "sizeMax", CONTROL_MEMBER(size), size);
}

/* An interface that is missing gets a name that none can have, so that each test fails. */
static void name_interface(uint32_t if_index, struct tree_value *value)
{
    char name[IF_NAMESIZE] = "";
    if (if_index && !if_indextoname(if_index, name))
        snprintf(name, sizeof name, "no. %u", if_index);
    tree_value_text(value, name);
}

void control_job_values(const struct mib_kind *kind, const struct control *control,
                        struct job_values *values)
{
    values->count = 0;
    inet_to_host(&control->target, add(values, "host", CONTROL_MEMBER(target.address)));
    inet_to_host(&control->source, add(values, "source", CONTROL_MEMBER(source.address)));
    name_interface(control->if_index, add(values, "interface", CONTROL_MEMBER(if_index)));
    job_values_add(values, "mode", CONTROL_MEMBER(type), MODE_ECHO);
    job_values_add(values, "count", CONTROL_MEMBER(count), control->count);
    job_values_add(values, "duration", CONTROL_MEMBER(count), 0);
    job_values_add(values, "timeout", CONTROL_MEMBER(timeout), control->timeout * MS_IN_SECOND);
    job_values_add(values, "interval", CONTROL_MEMBER(frequency),
                   min_of(control->frequency * MS_IN_SECOND, UINT32_MAX));
    job_values_add(values, "dscp", CONTROL_MEMBER(ds_field), control->ds_field >> DSCP_SHIFT);
    job_values_add(values, "dontRoute", CONTROL_MEMBER(bypass),
                   control->bypass ? TREE_TRUE : TREE_FALSE);
    job_values_add(values, "persistent", CONTROL_MEMBER(storage),
                   control->storage == STORAGE_NON_VOLATILE ? TREE_TRUE : TREE_FALSE);
    kind->add_job_values(control, values);
}

bool job_value_holds(const struct job_value *item, const struct job_settings *settings)
{
    struct tree_value value;
    return tree_read(item->leaf, settings, &value) &&
           tree_value_equal(item->leaf->type, &value, &item->value);
}
