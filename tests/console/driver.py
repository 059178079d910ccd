"""The console as a member meets it: by roles and labels."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.support import processes

PASSWORD = "a long enough password"
EMAIL = "ops@shop.example"
OFFLINE_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
DISABLED_FEATURES = [
    # Each new window would draw these two, which costs more than most tests.
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxPopup",
    # This list replaces Playwright's, which keeps Chromium offline and its pages predictable.
    "AimEnabled",
    "AvoidCorsURLLoaderRestartOnRedirect",
    "AvoidUnnecessaryBeforeUnloadCheckSync",
    "DestroyProfileOnBrowserClose",
    "HttpsFirstBalancedModeAutoEnable",
    "HttpsUpgrades",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PaintHolding",
    "PreconnectToSearch",
    "SuppressFullscreenFromUnfocusedView",
    "ThirdPartyStoragePartitioning",
]

expect.set_options(timeout=30_000)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        on_path = shutil.which("chromium-headless-shell") or shutil.which("chromium")
        path = on_path or playwright.chromium.executable_path
        processes.need(Path(path).exists(), "Chromium, on PATH or from `playwright install`")
        flags = [*OFFLINE_FLAGS, f"--disable-features={','.join(DISABLED_FEATURES)}"]
        with playwright.chromium.launch(executable_path=path, args=flags) as browser:
            yield browser


def pasted(line, key=""):
    """What a line of the console's gives in a shell: the reply to its call."""
    processes.need(shutil.which("curl"), "curl")
    env = {"PATH": os.environ["PATH"], "KEYLATCH_KEY": key}
    shell = ["sh", "-c", f"{line} --silent --fail-with-body"]
    return json.loads(subprocess.run(shell, env=env, capture_output=True, check=True).stdout)


class Console:
    def __init__(self, page, url):
        self.page, self.url = page, url
        self.errors = []
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))

    def allow_status(self, status):
        """The browser logs each refusal as an error. This says that some were meant."""
        meant = [error for error in self.errors if f"status of {status}" in error]
        assert meant, f"nothing was answered with {status}"
        self.errors = [error for error in self.errors if error not in meant]

    @property
    def dialog(self):
        return self.page.get_by_role("dialog")

    @property
    def rows(self):
        return self.page.locator("tbody tr")

    @property
    def meters(self):
        return self.page.locator(".meters dd")

    def row(self, text):
        return self.rows.filter(has_text=text)

    def fact(self, name):
        return self.page.locator(f'.facts dt:text-is("{name}") + dd')

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, label):
        return self.page.get_by_label(label, exact=True).filter(visible=True)

    def confirm(self, name):
        self.dialog.get_by_role("button", name=name, exact=True).click()

    def expect_page(self, title):
        expect(self.page.get_by_role("heading", level=1)).to_have_text(title)

    def go_to(self, title):
        self.page.get_by_role("link", name=title, exact=True).first.click()
        self.expect_page(title)

    def menu_of(self, name):
        self.button(f"Actions for {name}").click()
        return self.page.get_by_role("menuitem")

    def act_on(self, name, action):
        self.menu_of(name).get_by_text(action, exact=True).click()

    def accept(self, link):
        self.page.goto(link)
        self.field("Password").fill(PASSWORD)
        self.field("Repeat password").fill(PASSWORD)
        self.button("Accept invitation").click()

    def join(self, org, **access):
        """Become a member of the organization: an admin, unless `access` says otherwise."""
        member = org.root.post("/v1/members", {"email": EMAIL, **(access or {"role": "admin"})})
        self.accept(member["invitation_url"])
        expect(self.page.get_by_role("button", name="Account")).to_be_visible()
        return member

    def in_account_menu(self, action):
        self.page.get_by_role("button", name="Account").click()
        self.page.get_by_role("menuitem", name=action).click()

    def sign_out(self):
        self.in_account_menu("Sign out")
        self.expect_page("Sign in")

    def sign_in(self, password=PASSWORD):
        self.field("Email").fill(EMAIL)
        self.field("Password").fill(password)
        self.button("Sign in").click()

    def begin_key(self, name):
        self.button("Add key").click()
        self.field("Name").fill(name)

    def shown(self, label):
        return self.dialog.get_by_role("textbox", name=label).inner_text()

    def take(self, label="Secret key"):
        """Read a value from the show-once dialog, and close it."""
        value = self.shown(label)
        self.dialog.get_by_label("I have copied").check()
        self.confirm("Done")
        return value

    def stored(self):
        """All that a script could read back later."""
        return self.page.evaluate(
            "JSON.stringify([localStorage, sessionStorage, document.cookie, history.state])"
        )
