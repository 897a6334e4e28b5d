# Each folder uses only those before it. The top makefile includes client/ itself.
include hemp/codec/local.mk
include hemp/auth/local.mk
include hemp/query/local.mk
include hemp/server/local.mk
