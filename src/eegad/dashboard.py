"""`eegad dashboard`: set up the team's W&B workspace."""

import os
from collections.abc import Sequence
from typing import Any

from eegad import commandline
from eegad.entry import plain_errors
from eegad.errors import EegadError


def main(argv: Sequence[str] | None = None) -> None:
    parser = commandline.parser(
        "dashboard",
        "Save a new W&B view with the nested estimate, a leaderboard by validation score, "
        "granularity by overlap, "
        "parallel coordinates and learning curves. It needs a W&B login. The upload has not been "
        "tested against W&B.",
        ["eegad dashboard --entity my-team", "eegad dashboard --entity my-team --dry-run"],
    )
    parser.add_argument("--entity", required=True, help="the W&B team or user")
    parser.add_argument("--project", default="eegad", help="as in logger.project (default: eegad)")
    parser.add_argument("--group", help="show only this sweep")
    parser.add_argument("--dry-run", action="store_true", help="print the view as JSON, offline")
    arguments = parser.parse_args(argv)

    with plain_errors():
        workspace = _build(arguments.entity, arguments.project, arguments.group)
        if arguments.dry_run:
            spec = workspace._to_model().spec  # what `save` sends; it has no public name
            print(spec.model_dump_json(by_alias=True, exclude_none=True, indent=2))
        else:
            _upload(workspace)


def _build(entity: str, project: str, group: str | None) -> Any:
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    try:
        from eegad.reporting.workspace import build_workspace
    except ModuleNotFoundError as error:
        raise EegadError(
            f"eegad dashboard needs {error.name}. Install it: pip install wandb-workspaces"
        ) from None
    return build_workspace(entity, project, group)


def _upload(workspace: Any) -> None:
    if (mode := os.environ.get("WANDB_MODE")) in ("offline", "dryrun", "disabled"):
        raise EegadError(f"WANDB_MODE={mode} forbids the upload. Unset it, or add --dry-run.")
    try:
        workspace.save()  # it prints the view's address
    except Exception as error:  # W&B's client, its service and the network each have their own
        raise EegadError(
            f"W&B did not save the view in {workspace.entity}/{workspace.project}: {error}\n"
            "Run `wandb login`, and check that the project exists and that you can write to it."
        ) from error


if __name__ == "__main__":
    main()
