# Installing and packaging. docs/install.md lists what goes where.
PREFIX ?= /usr/local
export PREFIX DESTDIR

install: all
	@.ci/install.sh install $(BUILD) $(VERSION)

uninstall:
	@.ci/install.sh uninstall $(BUILD) $(VERSION)

deb: all
	@.ci/packages.sh check deb
	@.ci/deb.sh $(BUILD) $(VERSION)

.PHONY: install uninstall deb
