# One build with no recursion. Each folder's local.mk adds to the lists below, and every program
# is built into bin/.

AM_CPPFLAGS = -I$(top_srcdir) -include config.h -D_GNU_SOURCE \
	-DDEFAULT_CONFIG_FILE='"$(sysconfdir)/hempd/hempd.conf"' \
	-DDEFAULT_CONTROL_SOCKET='"$(runstatedir)/hempd/control"' \
	-DDEFAULT_OSI_HOSTS='"$(sysconfdir)/hempd/osi-hosts"' \
	$(NETSNMP_CFLAGS) $(CAP_CFLAGS) $(CARES_CFLAGS) $(CMOCKA_CFLAGS) $(CRYPTO_CFLAGS) \
	$(EDIT_CFLAGS) $(EVENT_CFLAGS) $(JANSSON_CFLAGS) $(MNL_CFLAGS) $(SYSTEMD_CFLAGS) \
	$(CURL_CFLAGS) $(HTTP_CFLAGS) $(SQLITE_CFLAGS) $(TASN1_CFLAGS) $(FALLBACK_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes \
	-Wformat -Wformat-security -Wvla -fno-semantic-interposition $(WERROR)
AM_LDFLAGS = -pthread -Wl,--as-needed
ARFLAGS = cr
AR_FLAGS = cr

CORE_LIBS = tree/librequests.la tree/libtree.la base/libloop.la base/libbase.la -lm
UNIT_LIBS = $(CORE_LIBS) $(CMOCKA_LIBS)
FUZZ_LINK_FLAGS = $(AM_LDFLAGS) -Xcompiler -fsanitize=fuzzer

# Fills in the installation's paths.
SUBSTITUTE = $(SED) -e 's|@VERSION[@]|$(VERSION)|g' -e 's|@prefix[@]|$(prefix)|g' \
	-e 's|@sbindir[@]|$(sbindir)|g' -e 's|@libdir[@]|$(libdir)|g' \
	-e 's|@includedir[@]|$(includedir)|g' -e 's|@sysconfdir[@]|$(sysconfdir)|g' \
	-e 's|@datadir[@]|$(datadir)|g' -e 's|@localstatedir[@]|$(localstatedir)|g' \
	-e 's|@runstatedir[@]|$(runstatedir)|g' -e 's|@SERVICE_TYPE[@]|$(SERVICE_TYPE)|g'

bin_PROGRAMS =
sbin_PROGRAMS =
noinst_PROGRAMS =
lib_LTLIBRARIES =
noinst_LTLIBRARIES =
noinst_LIBRARIES =
BUILT_SOURCES =
CLEANFILES = $(man_MANS)
EXTRA_DIST = LICENSE .clang-format .clang-tidy setup.cfg $(man_MANS:=.scd)
man_MANS =
unit_tests =
fuzzers =
# Programs that only tests and benchmarks run.
test_programs =

dist_doc_DATA = README.md CONTRIBUTING.md
manualdir = $(docdir)/docs
manual_DATA = $(wildcard $(srcdir)/docs/*.md $(srcdir)/docs/*.png)

completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA =

include base/local.mk
include tree/local.mk
include hemp/local.mk
include hemp/client/local.mk
include traf/local.mk
include traf/reflect/local.mk
include traf/twamp/server/local.mk
include traf/ien172/local.mk
include osi/local.mk
include osi/frr/local.mk
include osi/probe/local.mk
include thinwire/local.mk
include agent/snmp/local.mk
include agent/clnp/local.mk
include agent/local.mk
include tools/hempctl/local.mk
include tools/traf/local.mk
include tools/clnp/local.mk
include tools/thinwire/local.mk
include etc/local.mk

check_PROGRAMS = $(test_programs)
if HAVE_CMOCKA
check_PROGRAMS += $(unit_tests)
TESTS = $(unit_tests)
endif
if FUZZERS
check_PROGRAMS += $(fuzzers)
endif

# All that scripts/check runs, built but not run.
.PHONY: everything
everything: all
	$(MAKE) $(AM_MAKEFLAGS) $(check_PROGRAMS)

# Paths go in last, since scdoc would take an underscore in one for markup.
man/%: man/%.scd Makefile
	$(AM_V_GEN)$(MKDIR_P) man && $(SCDOC) <$< >$@.tmp && $(SUBSTITUTE) $@.tmp >$@ && rm $@.tmp

# These folders ship whole, less what a build or a test run leaves in them.
dist-hook:
	cd $(srcdir) && find bench docs scripts tests -type f ! -path '*/.*' ! -path '*/__pycache__/*' \
		! -name '*.[oa]' ! -name '*.log' ! -name '*.trs' \
		! \( -path 'tests/*' -perm -u+x ! -name '*.*' \) | tar -cf - -T - | \
		tar -xf - -C $(abs_builddir)/$(distdir)
