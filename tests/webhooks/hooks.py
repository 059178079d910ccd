"""A webhook of a test's own."""


def webhooks_path(project_id):
    return f"/v1/projects/{project_id}/webhooks"


class Hook:
    def __init__(self, org, url, **fields):
        self.api = org.master
        self.made = self.api.post(webhooks_path(org.project_id), {"url": url, **fields})
        self.id, self.secret = self.made["id"], self.made["secret"]
        self.path = f"{webhooks_path(org.project_id)}/{self.id}"

    @property
    def shown(self):
        return self.api.get(self.path)

    @property
    def deliveries(self):
        return self.api.all(f"{self.path}/deliveries")

    @property
    def states(self):
        return [(each["status"], each["attempts"]) for each in self.deliveries]

    def edit(self, **changes):
        return self.api.patch(self.path, changes)

    def test(self):
        return self.api.post(f"{self.path}/test")

    def retry(self, delivery):
        return self.api.outcome("POST", f"{self.path}/deliveries/{delivery['id']}/retry")
