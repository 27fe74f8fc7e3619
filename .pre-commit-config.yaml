# The hooks are tox's own environments, so that they cannot drift from CI.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff and the import contract
        entry: tox run -q -e lint
        language: python
        additional_dependencies: [tox]
        pass_filenames: false
        types: [python]
      - id: types
        name: mypy
        entry: tox run -q -e types
        language: python
        additional_dependencies: [tox]
        pass_filenames: false
        types: [python]
        stages: [pre-push]
