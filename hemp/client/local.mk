include_HEADERS = hemp/client/hemp.h
