"""The back-up guide's function, in Bash, with a stand-in for `aws` that notes each command."""

import subprocess

from tests.manual.terminal import blocks

AWS = """
aws() {
  echo "$2 $4" >>calls
  case "$2 $3" in
    "create-backup "*) [ "$4" != "$NO_BACKUP_OF" ] && echo "backup-of-$4" ;;
    "describe-backup "*) [ "$(grep -c "$2 $4" calls)" -gt 1 ] && echo AVAILABLE || echo CREATING ;;
    "wait table-exists") [ "$(grep -c ^wait calls)" -gt 2 ] ;;
  esac
}
sleep() { :; }
TABLE=live SOURCE=then
"""


def commands(folder, setting=""):
    _, function = blocks("docs/guides/back-up.md")
    subprocess.run(["bash", "-c", f"{AWS}{setting}\n{function}\nreplace_table"], cwd=folder)
    return (folder / "calls").read_text().splitlines()


def test_the_live_table_is_deleted_only_after_both_backups_are_ready(tmp_path):
    assert commands(tmp_path) == [
        "create-backup live",
        "create-backup then",
        *["describe-backup backup-of-live", "describe-backup backup-of-then"] * 2,
        "delete-table live",
        "wait --table-name",
        "restore-table-from-backup live",
        *["wait --table-name"] * 2,  # the first of these timed out
        "update-time-to-live live",
        "update-continuous-backups live",
    ]


def test_nothing_is_deleted_if_the_live_table_cannot_be_backed_up(tmp_path):
    assert commands(tmp_path, "NO_BACKUP_OF=live") == ["create-backup live"]
