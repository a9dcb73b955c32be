# The page's style and script are built into nflrun as lists of bytes.
PAGE_INCLUDES := $(BUILD)/generated/page_style.inc $(BUILD)/generated/page_script.inc

$(BUILD)/generated/page_style.inc: runtime/report/page/style.css
$(BUILD)/generated/page_script.inc: $(addprefix runtime/report/page/, \
	chart.js shapes.js sets.js map.js effort.js main.js)

$(PAGE_INCLUDES):
	@mkdir -p $(@D)
	od -An -v -tu1 $^ > $@.tmp && sed -i 's/[0-9][0-9]*/&,/g' $@.tmp && mv $@.tmp $@

$(BUILD)/runtime/report/page.o lint-tidy: $(PAGE_INCLUDES)
