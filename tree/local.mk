noinst_LTLIBRARIES += tree/libtree.la

tree_libtree_la_SOURCES = \
	tree/event.c tree/event.h \
	tree/format.c tree/format.h \
	tree/key.c tree/key.h \
	tree/module.h \
	tree/node.c tree/node.h \
	tree/refusal.h \
	tree/rows.c tree/rows.h \
	tree/store.c tree/store.h \
	tree/tree.c tree/tree.h \
	tree/txn.c tree/txn.h \
	tree/value.c tree/value.h \
	tree/walk.c tree/walk.h
tree_libtree_la_LIBADD = $(JANSSON_LIBS)

# Apart, since it needs the event loop, which libhemp has not.
noinst_LTLIBRARIES += tree/librequests.la
tree_librequests_la_SOURCES = tree/request_table.c tree/request_table.h

unit_tests += tests/unit/test_tree
tests_unit_test_tree_LDADD = $(UNIT_LIBS)

unit_tests += tests/unit/test_tree_walk
tests_unit_test_tree_walk_LDADD = $(UNIT_LIBS)
