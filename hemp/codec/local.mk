# The codec of agent and manager alike. Link it before tree/libtree.la and base/libbase.la.
noinst_LTLIBRARIES += hemp/codec/libcodec.la
hemp_codec_libcodec_la_SOURCES = \
	hemp/codec/asn1_sequence.c hemp/codec/asn1_sequence.h \
	hemp/codec/attributes.c hemp/codec/attributes.h \
	hemp/codec/ber.c hemp/codec/ber.h \
	hemp/codec/limits.h \
	hemp/codec/message.c hemp/codec/message.h \
	hemp/codec/seal.c hemp/codec/seal.h \
	hemp/codec/wire.c hemp/codec/wire.h
nodist_hemp_codec_libcodec_la_SOURCES = hemp/codec/asn1_table.c
hemp_codec_libcodec_la_LIBADD = $(TASN1_LIBS) $(CRYPTO_LIBS)

hemp/codec/asn1_table.c: hemp/codec/HEMP.asn
	$(AM_V_GEN)$(MKDIR_P) hemp/codec && $(ASN1PARSER) -o $@ -n hemp_asn1_table $< 2>$@.log || \
		{ cat $@.log; exit 1; }
CLEANFILES += hemp/codec/asn1_table.c hemp/codec/asn1_table.c.log

protocoldir = $(pkgdatadir)
dist_protocol_DATA = hemp/codec/HEMP.asn
dissectordir = $(pkgdatadir)/wireshark
dist_dissector_DATA = hemp/codec/hemp.lua

unit_tests += tests/unit/test_wire
tests_unit_test_wire_LDADD = hemp/codec/libcodec.la $(UNIT_LIBS)

test_programs += bench/request_driver
bench_request_driver_LDADD = hemp/codec/libcodec.la $(CORE_LIBS)
