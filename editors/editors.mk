# `make vsix` packs the VS Code extension. Only packing and testing it need npm's packages.
VSCODE_TOOLS := editors/vscode/node_modules/.package-lock.json

$(VSCODE_TOOLS): editors/vscode/package-lock.json
	@.ci/packages.sh check node
	@echo 'Installing with npm, into $(@D): the tools that test and pack the extension'
	cd editors/vscode && npm ci --ignore-scripts --omit=optional --no-audit --no-fund --loglevel=error
	@touch $@

vsix: $(VSCODE_TOOLS)
	@mkdir -p $(BUILD)
	@cp LICENSE editors/vscode/LICENSE
	cd editors/vscode && npm run --silent package -- --out '$(abspath $(BUILD))/nfl-$(VERSION).vsix'

.PHONY: vsix
