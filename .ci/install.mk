# Installing and packaging. docs/install.md lists what goes where.
PREFIX ?= /usr/local
export PREFIX DESTDIR

install: all
	@.ci/install.sh install $(BUILD)

uninstall:
	@.ci/install.sh uninstall $(BUILD)

deb: all
	@.ci/packages.sh check deb
	@.ci/deb.sh $(BUILD) $(VERSION)

.PHONY: install uninstall deb
