/* Prints HEMPD-MIB or CLNS-MIB from the tree's declarations. `make update-mibs` runs it. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "agent/modules.h"
#include "agent/snmp/catalog.h"
#include "agent/snmp/module.h"
#include "agent/snmp/notice.h"

#define REVISION "202612210000Z"
#define TEXT_WIDTH 76

struct name {
    char text[65];
};

static const char hempd_head[] =
    "HEMPD-MIB DEFINITIONS ::= BEGIN\n\n"
    "IMPORTS\n"
    "    MODULE-IDENTITY, OBJECT-TYPE, NOTIFICATION-TYPE, Counter32, Counter64,\n"
    "    Integer32, TimeTicks, Unsigned32, enterprises\n"
    "        FROM SNMPv2-SMI\n"
    "    TEXTUAL-CONVENTION, RowStatus, TruthValue\n"
    "        FROM SNMPv2-TC\n"
    "    MODULE-COMPLIANCE, NOTIFICATION-GROUP, OBJECT-GROUP\n"
    "        FROM SNMPv2-CONF;\n";

static const char clns_head[] = "CLNS-MIB DEFINITIONS ::= BEGIN\n\n"
                                "IMPORTS\n"
                                "    MODULE-IDENTITY, OBJECT-TYPE, Counter32, Integer32, "
                                "experimental\n"
                                "        FROM SNMPv2-SMI\n"
                                "    TEXTUAL-CONVENTION, PhysAddress\n"
                                "        FROM SNMPv2-TC\n"
                                "    MODULE-COMPLIANCE, OBJECT-GROUP\n"
                                "        FROM SNMPv2-CONF;\n";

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
    snprintf(name.text, sizeof name.text, "%s%c%s", first, toupper(*second), second + 1);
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
        [TREE_MAC] = "HempdMac",         [TREE_OID] = "OBJECT IDENTIFIER",
    };
    if (in_clns(leaf) && (leaf->type == TREE_NSAP || leaf->type == TREE_MAC))
        return leaf->type == TREE_NSAP ? "ClnpAddress" : "PhysAddress";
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

static void print_syntax(const struct tree_node *leaf)
{
    printf("%s", base_type(leaf));
    if (leaf->type == TREE_ENUM && leaf->labels != tree_truth) {
        for (const struct tree_label *label = leaf->labels; label->name; label++)
            printf("%s\n        %s(%" PRId64 ")", label == leaf->labels ? " {" : ",", label->name,
                   label->number);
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
    if (node->units)
        printf("\n    UNITS       \"%s\"", node->units);
    printf("\n    MAX-ACCESS  %s\n", access_of(node));
    print_status(node->description);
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
    for (size_t i = 0; snmp_event_leaves[i]; i++)
        print_member(i == 0, name_of(snmp_event_leaves[i]));
    /* CLNS-MIB is not imported, so that HEMPD-MIB can be loaded alone. */
    for (const uint32_t *number = event->leaves; !in_clns(parent) && number && *number; number++)
        print_member(false, name_of(tree_child(parent, *number)));
    printf("\n    }\n");
    char text[1024];
    snprintf(text, sizeof text, "%s%s", event->description,
             in_clns(parent) ? " The objects of CLNS-MIB that it concerns follow." : "");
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

static void print_conformance(const struct tree_node *top, const char *prefix, unsigned number)
{
    struct catalog catalog = catalog_build(top);
    size_t count = 0;
    printf("\n%sConformance OBJECT IDENTIFIER ::= { %s %u }\n", prefix, name_of(top).text, number);
    printf("\n%sCompliance MODULE-COMPLIANCE\n", prefix);
    print_status("What hempd implements.");
    printf("    MODULE\n        MANDATORY-GROUPS { %sObjectGroup%s }\n", prefix,
           in_clns(top) ? "" : ", hempdNotificationGroup");
    printf("    ::= { %sConformance 1 }\n", prefix);
    printf("\n%sObjectGroup OBJECT-GROUP\n    OBJECTS {", prefix);
    for (size_t i = 0; i < catalog.count; i++)
        if (in_clns(catalog.objects[i].leaf) == in_clns(top))
            print_member(count++ == 0, name_of(catalog.objects[i].leaf));
    printf("\n    }\n");
    print_status("Every object. One that has no value at present has no instance.");
    printf("    ::= { %sConformance 2 }\n", prefix);
    catalog_free(&catalog);
}

static void print_identity(const char *head, const struct tree_node *top, const char *description,
                           const char *parent, size_t parent_length)
{
    printf("-- Generated from hempd's declarations by \"make update-mibs\". Do not edit.\n\n%s",
           head);
    printf("\n%s MODULE-IDENTITY\n    LAST-UPDATED \"" REVISION "\"\n", name_of(top).text);
    printf("    ORGANIZATION \"The hempd project\"\n");
    printf("    CONTACT-INFO \"See the documentation that comes with hempd.\"\n");
    print_description(description);
    printf("    REVISION     \"" REVISION "\"\n");
    print_description("The first version.");
    struct catalog_oid oid = catalog_oid_of(top);
    printf("    ::= { %s", parent);
    for (size_t i = parent_length; i < oid.length; i++)
        printf(" %" PRIu32, oid.arcs[i]);
    printf(" }\n");
}

static void print_convention(const char *name, const char *hint, const char *description,
                             const char *size)
{
    printf("\n%s ::= TEXTUAL-CONVENTION\n", name);
    if (hint)
        printf("    DISPLAY-HINT \"%s\"\n", hint);
    print_status(description);
    printf("    SYNTAX      OCTET STRING (SIZE (%s))\n", size);
}

static void print_hempd(const struct tree_node *root)
{
    print_identity(hempd_head, root,
                   "The objects and events of hempd, an agent that sends test traffic and "
                   "measures its loss and delay. Each number below the module's own is also the "
                   "object's tag in HEMP.",
                   "enterprises", 6);
    print_convention("HempdText", "255t", "Text in UTF-8.", "0..255");
    print_convention("HempdNsap", NULL, "An OSI address or a prefix of one.", "1..20");
    print_convention("HempdMac", "1x:", "An address on a subnetwork.", "0..255");
    print_children(root);
    print_notifications();
    print_conformance(root, "hempd", CATALOG_CLNS_ROOT); /* the one number that is free for good */
    print_notification_group();
}

static void print_clns(const struct tree_node *clns)
{
    print_identity(clns_head, clns,
                   "The OSI connectionless network layer as hempd serves it. Names, numbers and "
                   "types are those of RFC 1238, written in SMIv2.",
                   "experimental", 5);
    print_convention("ClnpAddress", NULL,
                     "An OSI address or a prefix of one, as its bare octets. hempd takes at most "
                     "20. The single octet 00 stands for the default route.",
                     "1..21");
    print_children(clns);
    print_conformance(clns, "clns", 5); /* the first number that RFC 1238 leaves free */
}

int main(int argc, char **argv)
{
    const struct tree_node *root = agent_root();
    const struct tree_node *clns = tree_child(root, CATALOG_CLNS_ROOT);
    if (argc == 2 && strcmp(argv[1], "HEMPD-MIB") == 0) {
        print_hempd(root);
    } else if (argc == 2 && strcmp(argv[1], "CLNS-MIB") == 0 && clns) {
        print_clns(clns);
    } else {
        fputs("usage: mibgen HEMPD-MIB|CLNS-MIB\n", stderr);
        return STATUS_USAGE;
    }
    printf("\nEND\n");
    return fflush(stdout) == 0 ? STATUS_OK : STATUS_REFUSED;
}
