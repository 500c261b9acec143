name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 360
    strategy:
      matrix:
        lang: [da, sv]
    env:
      # Without this index, pip would fetch torch's CUDA build of several GB.
      PIP_EXTRA_INDEX_URL: https://download.pytorch.org/whl/cpu
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install ".[lookups,teacher]"
      - name: Check that the tag names this version
        run: test "$GITHUB_REF_NAME" = "v$(pip show spacy-infctx | sed -n 's/^Version. //p')"
      - run: spacy project run release . --vars.release_langs ${{ matrix.lang }} --vars.jobs 4
      - uses: actions/upload-artifact@v4
        with:
          name: wheels-${{ matrix.lang }}
          path: packages/release/*.whl
          if-no-files-found: error

  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: built
      # Both languages bring the wheel of spacy-infctx itself.
      - run: mkdir wheels && for wheel in built/*/*.whl; do cp "$wheel" wheels; done
      - run: gh release view "$GITHUB_REF_NAME" || gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes
      - run: gh release upload "$GITHUB_REF_NAME" wheels/*.whl --clobber
