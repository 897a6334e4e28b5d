AC_PREREQ([2.71])
AC_INIT([hempd], [0.1.0])
AC_CONFIG_SRCDIR([agent/main.c])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([build-aux/m4])
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_SYS_LARGEFILE
AC_PROG_SED
AM_PROG_AR
LT_INIT([disable-static])

PKG_CHECK_MODULES([CAP], [libcap])
PKG_CHECK_MODULES([CARES], [libcares >= 1.16])
PKG_CHECK_MODULES([CRYPTO], [libcrypto >= 3.0])
PKG_CHECK_MODULES([EDIT], [libedit])
PKG_CHECK_MODULES([EVENT], [libevent_core >= 2.1])
PKG_CHECK_MODULES([HTTP], [libevent_extra >= 2.1 libevent_openssl libssl zlib])
PKG_CHECK_MODULES([JANSSON], [jansson >= 2.13])
PKG_CHECK_MODULES([MNL], [libmnl])
PKG_CHECK_MODULES([NETSNMP], [netsnmp-agent >= 5.9])
PKG_CHECK_MODULES([SQLITE], [sqlite3 >= 3.31])
PKG_CHECK_MODULES([TASN1], [libtasn1 >= 4.16])
AC_CHECK_LIB([csv], [csv_parse], [AC_SUBST([CSV_LIBS], [-lcsv])],
    [AC_MSG_ERROR([libcsv is missing; run scripts/install-deps])])
PKG_CHECK_MODULES([SYSTEMD], [libsystemd],
    [AC_DEFINE([HAVE_SYSTEMD], [1], [Define to tell systemd when the agent is ready.])
     SERVICE_TYPE=notify],
    [AC_MSG_NOTICE([no libsystemd: hempd will not report readiness to systemd])
     SERVICE_TYPE=exec])
AC_SUBST([SERVICE_TYPE])
AC_ARG_WITH([curl], [AS_HELP_STRING([--without-curl], [leave out HTTP jobs, which need libcurl])])
have_curl=no
AS_IF([test "$with_curl" != no],
    [PKG_CHECK_MODULES([CURL], [libcurl >= 7.80 libssl], [have_curl=yes],
        [AS_IF([test "$with_curl" = yes], [AC_MSG_ERROR([libcurl 7.80 or later is missing])],
            [AC_MSG_NOTICE([no libcurl: hempd will refuse HTTP jobs])])])])
AM_CONDITIONAL([HAVE_CURL], [test "$have_curl" = yes])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [have_cmocka=yes], [have_cmocka=no])
AM_CONDITIONAL([HAVE_CMOCKA], [test "$have_cmocka" = yes])

dnl agent/snmp/quirks.c uses these, which no installed header promises.
saved_LIBS=$LIBS
LIBS="$NETSNMP_LIBS $LIBS"
m4_foreach_w([symbol], [subagent_startup subagent_open_master_session],
    [AC_CHECK_FUNC(symbol, [],
        [AC_MSG_ERROR([cannot link net-snmp's ]symbol[; it must be built with AgentX])])])
LIBS=$saved_LIBS

AC_CHECK_HEADER([sys/queue.h], [],
    [AC_CHECK_HEADER([bsd/sys/queue.h], [FALLBACK_CFLAGS='-I$(top_srcdir)/base/fallback'],
        [AC_MSG_ERROR([this C library has no sys/queue.h; install libbsd's headers])])])
AC_SUBST([FALLBACK_CFLAGS])

AC_PATH_PROG([ASN1PARSER], [asn1Parser])
AS_IF([test -z "$ASN1PARSER"], [AC_MSG_ERROR([asn1Parser is missing; run scripts/install-deps])])
AC_PATH_PROG([SCDOC], [scdoc])
AS_IF([test -z "$SCDOC"], [AC_MSG_ERROR([scdoc is missing; run scripts/install-deps])])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "$enable_werror" = yes], [WERROR=-Werror])
AC_SUBST([WERROR])

AC_ARG_ENABLE([fuzzers], [AS_HELP_STRING([--enable-fuzzers], [build the libFuzzer targets (clang)])])
AM_CONDITIONAL([FUZZERS], [test "$enable_fuzzers" = yes])

AC_ARG_WITH([systemdunitdir], [AS_HELP_STRING([--with-systemdunitdir=DIR], [where the unit goes])],
    [], [with_systemdunitdir='${prefix}/lib/systemd/system'])
AC_SUBST([systemdunitdir], [$with_systemdunitdir])

AC_ARG_WITH([dygraphs], [AS_HELP_STRING([--with-dygraphs=FILE], [where dygraph.min.js is installed])],
    [], [with_dygraphs=/usr/share/javascript/dygraphs/dygraph.min.js])
AC_DEFINE_UNQUOTED([DYGRAPHS_FILE], ["$with_dygraphs"], [The chart library that the agent serves.])

AC_CONFIG_HEADERS([config.h])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
