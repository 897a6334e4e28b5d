#include "agent/snmp/varbind.h"

static const u_char asn_types[] = {
    [TREE_INTEGER] = ASN_INTEGER,    [TREE_UNSIGNED] = ASN_UNSIGNED,
    [TREE_COUNTER32] = ASN_COUNTER,  [TREE_COUNTER64] = ASN_COUNTER64,
    [TREE_TICKS] = ASN_TIMETICKS,    [TREE_ENUM] = ASN_INTEGER,
    [TREE_ROW_STATUS] = ASN_INTEGER, [TREE_TEXT] = ASN_OCTET_STR,
    [TREE_OCTETS] = ASN_OCTET_STR,   [TREE_NSAP] = ASN_OCTET_STR,
    [TREE_MAC] = ASN_OCTET_STR,      [TREE_OID] = ASN_OBJECT_ID,
};

size_t varbind_widen(oid *to, const uint32_t *arcs, size_t length)
{
    for (size_t i = 0; i < length; i++)
        to[i] = arcs[i];
    return length;
}

/* This also drops the sign that net-snmp's AgentX parser extends into an arc of 2^31 or more. */
static void narrow(uint32_t *to, const oid *arcs, size_t length)
{
    for (size_t i = 0; i < length; i++)
        to[i] = (uint32_t)arcs[i];
}

bool varbind_locate(const struct catalog *catalog, const netsnmp_variable_list *variable,
                    struct place *place)
{
    uint32_t arcs[MAX_OID_LEN];
    size_t length = variable->name_length < MAX_OID_LEN ? variable->name_length : MAX_OID_LEN;
    narrow(arcs, variable->name, length);
    return catalog_locate(catalog, arcs, length, place);
}

static void write_value(netsnmp_variable_list *variable, u_char type,
                        const struct tree_value *value)
{
    if (type == ASN_OCTET_STR) {
        snmp_set_var_typed_value(variable, type, tree_value_data(value), value->length);
    } else if (type == ASN_OBJECT_ID) {
        oid arcs[TREE_OID_MAX];
        size_t length = varbind_widen(arcs, value->oid, value->length);
        snmp_set_var_typed_value(variable, type, arcs, length * sizeof *arcs);
    } else if (type == ASN_COUNTER64) {
        struct counter64 halves = {(uint64_t)value->number >> 32, (uint32_t)value->number};
        snmp_set_var_typed_value(variable, type, &halves, sizeof halves);
    } else {
        snmp_set_var_typed_integer(variable, type, (long)value->number);
    }
}

void varbind_write(netsnmp_variable_list *variable, const struct catalog *catalog,
                   const struct binding *binding)
{
    const struct catalog_object *object = &catalog->objects[binding->place.object];
    oid name[CATALOG_OID_MAX + TREE_KEY_MAX];
    size_t length = varbind_widen(name, object->oid.arcs, object->oid.length);
    length += varbind_widen(name + length, binding->place.key.parts, binding->place.key.length);
    snmp_set_var_objid(variable, name, length);
    write_value(variable, asn_types[object->leaf->type], &binding->value);
}

int varbind_read(const netsnmp_variable_list *variable, const struct tree_node *leaf,
                 struct tree_value *value)
{
    if (variable->type != asn_types[leaf->type])
        return SNMP_ERR_WRONGTYPE;
    switch (variable->type) {
    case ASN_OCTET_STR:
        if ((int64_t)variable->val_len > max_of(leaf->max, TREE_OCTETS_MAX))
            return SNMP_ERR_WRONGLENGTH;
        tree_value_long(value, variable->val.string, variable->val_len);
        break;
    case ASN_OBJECT_ID:
        value->length = variable->val_len / sizeof(oid);
        if (value->length > TREE_OID_MAX)
            return SNMP_ERR_WRONGLENGTH;
        narrow(value->oid, variable->val.objid, value->length);
        break;
    case ASN_COUNTER64:
        value->number =
            (int64_t)((uint64_t)variable->val.counter64->high << 32 | variable->val.counter64->low);
        break;
    case ASN_INTEGER:
        value->number = *variable->val.integer;
        break;
    default:
        value->number = (uint32_t)*variable->val.integer;
    }
    return SNMP_ERR_NOERROR;
}
