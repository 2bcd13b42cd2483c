// STEPGATE=target/debug/stepgate node tests/serve/console/all.js

import "./controls.js";
import "./jobs.js";
import "./screens.js";
import "./setup.js";
