# For a repository with machine.toml, jobs/*.nc and scenarios/*.toml.
# Set the repository variable STEPGATE_GIT to the address that you cloned stepgate from.
name: machine
on: [push, pull_request]

jobs:
  simulate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: cargo install --locked --git "${{ vars.STEPGATE_GIT }}" stepgate
      - name: Scenarios
        run: |
          mkdir -p out
          stepgate test scenarios --junit out/report.xml
      - name: Jobs, over a good and a bad cable
        run: |
          for job in jobs/*.nc; do
            stepgate sim "$job" --machine machine.toml --max-path-error 0.05 \
              --png "out/$(basename "$job" .nc).png"
            stepgate sim "$job" --machine machine.toml \
              --set simulation.corrupt_frames=0.02 --set simulation.lost_frames=0.02
          done
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: simulation
          path: out
