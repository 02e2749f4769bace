"""Uses the page as a person does: by the labels of its controls."""

import re

# A title, units in a header, a column of no use, and codes that only their author knows.
UNTIDY = """Pump endurance test,,,
,,,
Serial,Supplier,Run time (h),Result
P01,Acme,1130,X
P02,Acme,1870,X
P03,Acme,2240,X
P04,Acme,2710,X
P05,Acme,3000,O
P06,Acme,3000,O
P07,Acme,3000,O
P08,Acme,3000,O
P09,Birk,820,X
P10,Birk,1260,X
P11,Birk,1490,X
P12,Birk,2050,X
P13,Birk,2380,X
P14,Birk,3000,O
P15,Birk,3000,O
"""
PUMPS = UNTIDY.replace(",X", ",failed").replace(",O", ",running")


class Tab:
    def __init__(self, page):
        self.page = page

    def settled(self):
        self.page.locator('#result[aria-busy="false"]').wait_for()
        return self

    def control(self, label):
        return self.page.get_by_label(re.compile(f"^{re.escape(label)}$")).locator("visible=true")

    def give(self, text, name="pumps.csv"):
        content = text.encode() if isinstance(text, str) else text
        file = {"name": name, "mimeType": "text/plain", "buffer": content}
        self.page.get_by_label("Choose a file").set_input_files(file)
        self.page.locator("#source", has_text=name).wait_for()
        return self

    def ask(self, question=None, fields=()):
        if question:
            self.page.get_by_role("radio", name=question, exact=True).check()
        for label, value in dict(fields).items():
            control = self.control(label)
            if control.evaluate("x => x.tagName") == "SELECT":
                control.select_option(label=value)
            else:
                control.fill(str(value))
        return self

    def text(self, selector):
        return self.page.locator(selector).first.inner_text()

    @property
    def lead(self):
        self.settled()
        assert self.page.locator("#answer .lead").count(), self.page.locator(
            ".refusal:not(:empty), #status"
        ).all_inner_texts()
        return self.text("#answer .lead")

    def download(self, name, folder):
        with self.page.expect_download() as found:
            self.page.get_by_role("button", name=name).click()
        found.value.save_as(path := folder / found.value.suggested_filename)
        return path
