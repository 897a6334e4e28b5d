traf_libtraf_a_SOURCES += \
	traf/keys/hmac.c traf/keys/hmac.h \
	traf/keys/keyring.c traf/keys/keyring.h
