/* Prints HEMPD-MIB or CLNS-MIB from the tree's declarations. `make update-mibs` runs it.
 * CLNS-MIB stays in SMIv1, since SMIv2 forbids the hyphen in its label is-is. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "agent/modules.h"
#include "agent/snmp/catalog.h"
#include "agent/snmp/disman/type_oids.h"
#include "agent/snmp/module.h"
#include "agent/snmp/notice.h"
#include "traf/probes/registry.h"
#include "traf/probes/trace/walk.h"

#define REVISION "202612210000Z"
#define TEXT_WIDTH 76

struct name {
    char text[65];
};

static const char hempd_head[] =
    "HEMPD-MIB DEFINITIONS ::= BEGIN\n\n"
    "IMPORTS\n"
    "    MODULE-IDENTITY, OBJECT-TYPE, NOTIFICATION-TYPE, Counter32, Counter64,\n"
    "    OBJECT-IDENTITY, Integer32, TimeTicks, Unsigned32, enterprises\n"
    "        FROM SNMPv2-SMI\n"
    "    TEXTUAL-CONVENTION, PhysAddress, RowStatus, TruthValue\n"
    "        FROM SNMPv2-TC\n"
    "    MODULE-COMPLIANCE, NOTIFICATION-GROUP, OBJECT-GROUP\n"
    "        FROM SNMPv2-CONF;\n\n"
    "hempdMIB MODULE-IDENTITY\n"
    "    LAST-UPDATED \"" REVISION "\"\n"
    "    ORGANIZATION \"The hempd project\"\n"
    "    CONTACT-INFO \"See the documentation that comes with hempd.\"\n"
    "    DESCRIPTION\n"
    "        \"The objects and events of hempd, an agent that sends test traffic\n"
    "         and measures its loss and delay. An object's number is also its\n"
    "         tag in HEMP.\"\n"
    "    REVISION     \"" REVISION "\"\n"
    "    DESCRIPTION  \"The first version.\"\n"
    "    ::= { enterprises 8072 9999 9999 172 }\n\n"
    "HempdText ::= TEXTUAL-CONVENTION\n"
    "    DISPLAY-HINT \"255t\"\n"
    "    STATUS      current\n"
    "    DESCRIPTION \"Text in UTF-8.\"\n"
    "    SYNTAX      OCTET STRING (SIZE (0..255))\n\n"
    "HempdNsap ::= TEXTUAL-CONVENTION\n"
    "    STATUS      current\n"
    "    DESCRIPTION \"An OSI address or a prefix of one.\"\n"
    "    SYNTAX      OCTET STRING (SIZE (1..20))\n";

static const char clns_head[] =
    "-- The OSI connectionless network layer as hempd serves it, with the names,\n"
    "-- numbers and types of RFC 1238.\n\n"
    "CLNS-MIB DEFINITIONS ::= BEGIN\n\n"
    "IMPORTS\n"
    "    Counter, experimental FROM RFC1155-SMI\n"
    "    OBJECT-TYPE           FROM RFC-1212;\n\n"
    "clns OBJECT IDENTIFIER ::= { experimental 1 }\n\n"
    "-- An OSI address or a prefix of one, as its bare octets. hempd takes at most\n"
    "-- 20. The single octet 00 stands for the default route.\n"
    "ClnpAddress ::= OCTET STRING (SIZE (1..21))\n\n"
    "-- An address on a subnetwork.\n"
    "PhysAddress ::= OCTET STRING\n";

static bool in_clns(const struct tree_node *node)
{
    while (node->parent && node->parent->parent)
        node = node->parent;
    return node->parent && node->number == CATALOG_CLNS_ROOT;
}

/* Joins two words in camel case. */
static struct name join(const char *first, const char *second)
{
    struct name name;
    int length =
        snprintf(name.text, sizeof name.text, "%s%c%s", first, toupper(*second), second + 1);
    if (length >= (int)sizeof name.text) {
        fprintf(stderr, "mibgen: %s... is longer than a descriptor may be\n", name.text);
        exit(EXIT_FAILURE);
    }
    return name;
}

/* The one rule for descriptors. CLNS-MIB has the tree's own names, which are RFC 1238's. In
 * HEMPD-MIB a table and its entry are named for the entry, as in hempdJobTable and hempdJobEntry,
 * and all else for its parent and itself, as in hempdJobSent and hempdSystemUptime. */
static struct name name_of(const struct tree_node *node)
{
    struct name name = {"hempd"};
    if (in_clns(node)) {
        snprintf(name.text, sizeof name.text, "%s", node->name);
        return name;
    }
    if (!node->parent)
        return join(name.text, "MIB");
    if (node->type == TREE_TABLE)
        return join(join(name.text, tree_entry(node)->name).text, "table");
    if (node->type == TREE_ENTRY)
        return join(join(name.text, node->name).text, "entry");
    if (node->parent->parent)
        name = join(name.text, node->parent->name);
    return join(name.text, node->name);
}

static struct name type_of_entry(const struct tree_node *entry)
{
    return join("", name_of(entry).text);
}

static void print_description(const char *text)
{
    printf("    DESCRIPTION\n        \"");
    for (size_t column = 0, length; *text; text += length + (text[length] == ' ')) {
        length = strcspn(text, " ");
        if (column && column + length + strlen("        \" \"") > TEXT_WIDTH) {
            printf("\n         ");
            column = 0;
        } else if (column) {
            putchar(' ');
            column++;
        }
        for (size_t i = 0; i < length; i++, column++)
            putchar(text[i] == '"' ? '\'' : text[i]);
    }
    printf("\"\n");
}

static void print_status(const char *description)
{
    printf("    STATUS      current\n");
    print_description(description);
}

static const char *base_type(const struct tree_node *leaf)
{
    static const char *const types[] = {
        [TREE_INTEGER] = "Integer32",    [TREE_UNSIGNED] = "Unsigned32",
        [TREE_COUNTER32] = "Counter32",  [TREE_COUNTER64] = "Counter64",
        [TREE_TICKS] = "TimeTicks",      [TREE_ENUM] = "INTEGER",
        [TREE_ROW_STATUS] = "RowStatus", [TREE_TEXT] = "HempdText",
        [TREE_OCTETS] = "OCTET STRING",  [TREE_NSAP] = "HempdNsap",
        [TREE_MAC] = "PhysAddress",      [TREE_OID] = "OBJECT IDENTIFIER",
    };
    static const char *const clns_types[COUNT_OF(types)] = {
        [TREE_INTEGER] = "INTEGER",
        [TREE_COUNTER32] = "Counter",
        [TREE_NSAP] = "ClnpAddress",
    };
    if (in_clns(leaf) && clns_types[leaf->type])
        return clns_types[leaf->type];
    return leaf->labels == tree_truth ? "TruthValue" : types[leaf->type];
}

static void print_limits(const struct tree_node *leaf)
{
    int64_t min;
    int64_t max;
    tree_range(leaf, &min, &max);
    bool sized = tree_type_is_octets(leaf->type);
    if (leaf->type == TREE_INTEGER && tree_is_index(leaf) && min < 0)
        min = 0;
    else if (!leaf->min && !leaf->max && leaf->type != TREE_OCTETS)
        return;
    if (!sized && leaf->type != TREE_INTEGER && leaf->type != TREE_UNSIGNED)
        return;
    printf(" (%s%" PRId64, sized ? "SIZE (" : "", min);
    if (max != min)
        printf("..%" PRId64, max);
    printf(sized ? "))" : ")");
}

/* SMIv2 allows no hyphen in a label. CLNS-MIB keeps those of RFC 1238. */
static void print_label(const struct tree_node *leaf, const struct tree_label *label)
{
    printf("%s\n        ", label == leaf->labels ? " {" : ",");
    for (const char *at = label->name; *at; at++)
        if (*at != '-' || in_clns(leaf))
            putchar(*at);
    printf("(%" PRId64 ")", label->number);
}

static void print_syntax(const struct tree_node *leaf)
{
    printf("%s", base_type(leaf));
    if (leaf->type == TREE_ENUM && leaf->labels != tree_truth) {
        for (const struct tree_label *label = leaf->labels; label->name; label++)
            print_label(leaf, label);
        printf("\n    }");
    } else {
        print_limits(leaf);
    }
}

static const char *access_of(const struct tree_node *node)
{
    if (!tree_type_is_leaf(node->type))
        return "not-accessible";
    if (node->type != TREE_ROW_STATUS && !(node->flags & (TREE_WRITABLE | TREE_CREATE_ONLY)))
        return "read-only";
    for (struct tree_node **each = node->parent->children; *each; each++)
        if ((*each)->type == TREE_ROW_STATUS)
            return "read-create";
    return "read-write";
}

static void print_object(const struct tree_node *node)
{
    printf("\n%s OBJECT-TYPE\n    SYNTAX      ", name_of(node).text);
    if (node->type == TREE_TABLE)
        printf("SEQUENCE OF %s", type_of_entry(tree_entry(node)).text);
    else if (node->type == TREE_ENTRY)
        printf("%s", type_of_entry(node).text);
    else
        print_syntax(node);
    if (in_clns(node)) {
        printf("\n    ACCESS      %s\n    STATUS      mandatory\n", access_of(node));
        print_description(node->description);
    } else {
        if (node->units && node->type != TREE_TICKS) /* which managers print as a time */
            printf("\n    UNITS       \"%s\"", node->units);
        printf("\n    MAX-ACCESS  %s\n", access_of(node));
        print_status(node->description);
    }
    for (const uint32_t *number = node->index; number && *number; number++)
        printf("%s%s%s", number == node->index ? "    INDEX       { " : ", ",
               name_of(tree_child(node, *number)).text, number[1] ? "" : " }\n");
    printf("    ::= { %s %" PRIu32 " }\n", name_of(node->parent).text, node->number);
}

static void print_sequence(const struct tree_node *entry)
{
    printf("\n%s ::= SEQUENCE {\n", type_of_entry(entry).text);
    for (struct tree_node **column = entry->children; *column; column++)
        printf("    %-32s %s%s\n", name_of(*column).text, base_type(*column), column[1] ? "," : "");
    printf("}\n");
}

static void print_children(const struct tree_node *node)
{
    for (struct tree_node **each = node->children; each && *each; each++) {
        const struct tree_node *child = *each;
        if (in_clns(child) != in_clns(node))
            continue;
        if (child->type == TREE_DICT)
            printf("\n%s OBJECT IDENTIFIER ::= { %s %" PRIu32 " }\n", name_of(child).text,
                   name_of(node).text, child->number);
        else
            print_object(child);
        if (child->type == TREE_ENTRY)
            print_sequence(child);
        print_children(child);
    }
}

static void print_member(bool first, struct name name)
{
    printf("%s\n        %s", first ? "" : ",", name.text);
}

static void print_notification(const struct tree_event_type *event)
{
    const struct tree_node *parent =
        event->subject->type == TREE_TABLE ? tree_entry(event->subject) : event->subject;
    printf("\n%s NOTIFICATION-TYPE\n    OBJECTS {", join("hempd", event->name).text);
    struct notice_leaves common = snmp_common_leaves();
    for (size_t i = 0; common.ahead[i]; i++)
        print_member(i == 0, name_of(common.ahead[i]));
    /* CLNS-MIB is not imported, so that HEMPD-MIB can be loaded alone. */
    for (const uint32_t *number = event->leaves; !in_clns(parent) && number && *number; number++)
        print_member(false, name_of(tree_child(parent, *number)));
    for (size_t i = 0; !in_clns(parent) && common.after[i]; i++)
        if (!tree_event_carries(event, common.after[i]))
            print_member(false, name_of(common.after[i]));
    printf("\n    }\n");
    char text[1024];
    snprintf(text, sizeof text, "%s%s", event->description,
             in_clns(parent) ? " The objects of CLNS-MIB that it concerns follow, and then the "
                               "agent's name, start time and serial."
                             : "");
    print_status(text);
    printf("    ::= { hempdNotifications %" PRIu32 " }\n", notice_number(event->code));
}

static void print_notifications(void)
{
    printf("\nhempdNotifications OBJECT IDENTIFIER ::= { hempdMIB %d }\n", CATALOG_NOTIFICATIONS);
    for (const struct module *const *module = agent_modules; *module; module++)
        for (size_t i = 0; (*module)->events && (*module)->events[i]; i++)
            print_notification((*module)->events[i]);
}

static void print_notification_group(void)
{
    size_t count = 0;
    printf("\nhempdNotificationGroup NOTIFICATION-GROUP\n    NOTIFICATIONS {");
    for (const struct module *const *module = agent_modules; *module; module++)
        for (size_t i = 0; (*module)->events && (*module)->events[i]; i++)
            print_member(count++ == 0, join("hempd", (*module)->events[i]->name));
    printf("\n    }\n");
    print_status("Every event. An object with no value is left out of a notification.");
    printf("    ::= { hempdConformance 3 }\n");
}

static void print_probe_types(void)
{
    char text[1024];
    printf("\nhempdProbeTypes OBJECT IDENTIFIER ::= { hempdMIB %d }\n", PROBE_TYPES_ARC);
    for (const struct probe_type *type = NULL; (type = probe_next(type));) {
        if (ping_type_is_standard(type->number))
            continue;
        printf("\n%s OBJECT-IDENTITY\n", join("hempdType", type->name).text);
        snprintf(text, sizeof text, "As pingCtlType of RFC 4560, the protocol %s. %s", type->name,
                 type->summary);
        print_status(text);
        printf("    ::= { hempdProbeTypes %" PRIu32 " }\n", type->number);
    }
    for (const struct tree_label *method = trace_methods(); method->name; method++) {
        if (method->number == METHOD_UDP)
            continue;
        printf("\n%s OBJECT-IDENTITY\n", join("hempdTraceUsing", method->name).text);
        snprintf(text, sizeof text, "As traceRouteCtlType of RFC 4560, the method %s.",
                 method->name);
        print_status(text);
        printf("    ::= { hempdTypeTrace %" PRId64 " }\n", method->number);
    }
}

static void print_conformance(const struct tree_node *root)
{
    /* The one number below the module's own that the tree will never take. */
    printf("\nhempdConformance OBJECT IDENTIFIER ::= { hempdMIB %d }\n", CATALOG_CLNS_ROOT);
    printf("\nhempdCompliance MODULE-COMPLIANCE\n");
    print_status("What hempd implements.");
    printf("    MODULE\n        MANDATORY-GROUPS { hempdObjectGroup, hempdNotificationGroup }\n");
    printf("    ::= { hempdConformance 1 }\n");

    struct catalog catalog = catalog_build(root);
    printf("\nhempdObjectGroup OBJECT-GROUP\n    OBJECTS {");
    for (size_t i = 0, count = 0; i < catalog.count; i++)
        if (!in_clns(catalog.objects[i].leaf))
            print_member(count++ == 0, name_of(catalog.objects[i].leaf));
    printf("\n    }\n");
    print_status("Every object. One that has no value at present has no instance.");
    printf("    ::= { hempdConformance 2 }\n");
    catalog_free(&catalog);
    print_notification_group();
}

int main(int argc, char **argv)
{
    if (argc != 2 || (strcmp(argv[1], "HEMPD-MIB") != 0 && strcmp(argv[1], "CLNS-MIB") != 0)) {
        fputs("usage: mibgen HEMPD-MIB|CLNS-MIB\n", stderr);
        return STATUS_USAGE;
    }
    const struct tree_node *root = agent_root();
    printf("-- Generated from hempd's declarations by \"make update-mibs\". Do not edit.\n\n");
    if (strcmp(argv[1], "CLNS-MIB") == 0) {
        fputs(clns_head, stdout);
        print_children(tree_child(root, CATALOG_CLNS_ROOT));
    } else {
        fputs(hempd_head, stdout);
        print_children(root);
        print_notifications();
        print_probe_types();
        print_conformance(root);
    }
    printf("\nEND\n");
    return fflush(stdout) == 0 ? STATUS_OK : STATUS_REFUSED;
}
