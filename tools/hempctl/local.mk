include tools/common/local.mk
