# A tag such as v0.1.0 publishes a release: its tarball on the releases page, and its files on GitHub
# Pages, under the tag's name, for imports by URL.
name: release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - name: Check that the tag is the version in deno.json
        run: test "$GITHUB_REF_NAME" = "v$(jq -r .version deno.json)"
      - run: .ci/run
      - run: ./dev dist
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: |
            dist/lacuna-*.tar.gz
            dist/SHA256SUMS

  try:
    needs: build
    strategy:
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.8
      - uses: actions/download-artifact@v4
        with:
          name: release
      - name: Decompose a tensor with the unpacked tarball
        shell: bash
        run: |
          tar -xzf lacuna-*.tar.gz --strip-components=1
          printf '1 1 1 3\n2 2 2 4\n' > x.tns
          deno run -A cli/main.ts cpd x.tns --rank 2 --json --out model.npz | jq -e '.fit > 0.999'

  publish:
    needs: try
    runs-on: ubuntu-24.04
    permissions:
      contents: write
      pages: write
      id-token: write
    environment: github-pages
    concurrency: pages
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: release
      - run: gh release create "$GITHUB_REF_NAME" lacuna-*.tar.gz SHA256SUMS --verify-tag --generate-notes
      - name: Unpack every release, since a deployment replaces the whole site
        run: |
          for tag in $(gh release list --exclude-drafts --limit 1000 --json tagName --jq '.[].tagName'); do
            mkdir -p "site/$tag"
            gh release download "$tag" --pattern 'lacuna-*.tar.gz' --output archive.tar.gz --clobber
            tar -xzf archive.tar.gz --strip-components=1 -C "site/$tag"
          done
      - uses: actions/upload-pages-artifact@v3
        with:
          path: site
      - uses: actions/deploy-pages@v4
