traf_libtraf_a_SOURCES += \
	traf/keys/aes.c traf/keys/aes.h \
	traf/keys/hmac.c traf/keys/hmac.h \
	traf/keys/keyring.c traf/keys/keyring.h
