# For conda, Binder and JupyterHub. The paths below are relative to this file.
name: capnb
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - pip:
      - -r requirements.txt
      - -e .
