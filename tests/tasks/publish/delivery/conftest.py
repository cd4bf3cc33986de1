import shutil
from dataclasses import replace

import pytest

from tasks.publish.publication import publish_draft
from tasks.runtime.job import Consent
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tests.today import TODAY


@pytest.fixture
def rerun(site, monkeypatch, tmp_path):
    """Give a function that runs today's plan. It plans only once, and then only publishes."""
    drafts = []

    def kept(job, draft):
        copy = shutil.copytree(job.scratch, tmp_path / "kept")
        saved = draft.records.saved
        moved = replace(saved, folder=copy / saved.folder.relative_to(job.scratch))
        folder = copy / draft.folder.relative_to(job.scratch)
        drafts.append(replace(draft, folder=folder, records=replace(draft.records, saved=moved)))
        return publish_draft(job, draft)

    def run(yes=False):
        if not drafts:
            with monkeypatch.context() as patched:
                patched.setattr("tasks.pipeline.publish_draft", kept)
                return site.publish(day=TODAY, yes=yes)
        consent = Consent(delivery=yes)
        with open_job(Workspace.at(site.root), "purchase", TODAY, (), print, consent) as job:
            return publish_draft(job, drafts[0])

    return run
