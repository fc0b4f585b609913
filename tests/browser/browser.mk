# make test-browser    reports in headless Chromium, at a desktop's width and a phone's
# make picture         docs/images/run.png, the top of the demo's report

.PHONY: test-browser picture browser-packages

test-browser: $(BUILD)/entrain | browser-packages
	python3 -B tests/browser/report_check.py

picture: $(BUILD)/entrain | browser-packages
	$(BUILD)/entrain run scenarios/demo.yaml --out $(BUILD)/demo --force --quiet
	python3 -B tests/browser/chromium.py $(BUILD)/demo/report.html docs/images/run.png 1000 718

# After the others, since only one apt-get can run at a time.
browser-packages: | packages
	@sh .ci/packages figures browser
