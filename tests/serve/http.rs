use serde_json::json;

use super::{Sandbox, serve};

#[test]
fn a_job_is_uploaded_checked_stopped_and_taken_up_again() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &["--speed", "10", "--keep-pauses"]);
    // The pause keeps the job from ending before a slow test has stopped it.
    server.api(
        "PUT /api/jobs/a%20b.nc",
        "M3 S100\nG1 X40 F600\nM0\nG1 Y10\nM2\n",
    );
    server.api("PUT /api/jobs/far.nc", "G0 X1\nG0 X900\nM2\n");
    let preview = server.api("GET /api/jobs/a%20b.nc", "");
    assert!((preview["time_s"].as_f64().unwrap() - 5.0).abs() < 0.05);
    assert_eq!(preview["path"].as_array().unwrap().len(), 3);
    let (status, answer) = server.request("POST /api/run", &[], r#"{"job": "far.nc"}"#);
    assert!(status == 409 && answer.contains("line 2"), "{answer}");
    assert_eq!(server.until(|_| true)["steps"][0], 0);

    server.api("POST /api/run", r#"{"job": "a b.nc"}"#);
    assert_eq!(
        server
            .request("POST /api/run", &[], r#"{"job": "a b.nc"}"#)
            .0,
        409
    );
    server.until(|state| state["steps"][0].as_i64() > Some(80));
    assert_eq!(
        server.request("POST /api/stop", &["X-Client: other"], "").0,
        200
    );
    let state = server.until(|state| state["state"] == "idle");
    assert_eq!(state["recovery"]["position"], state["position"]);
    server.api("POST /api/recover", "");
    server.until(|state| state["state"] == "held");
    server.api("POST /api/resume", "");
    let state = server.until(|state| state["job"]["outcome"] == "finished");
    assert_eq!(state["steps"], json!([3200, 800, 0, 0, 0, 0]));
    assert!(state["recovery"].is_null());
}

#[test]
fn a_jog_ends_when_its_page_falls_silent() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &[]);
    let jog = r#"{"axis": "x", "distance": 5000, "speed": 5}"#;
    assert_eq!(
        server.request("POST /api/jog", &["X-Client: page"], jog).0,
        200
    );
    let x = server.until(|state| state["state"] == "idle")["position"][0].as_f64();
    assert!(x.is_some_and(|x| x < 700.0), "{x:?}");
}

#[test]
fn other_sites_missing_tokens_and_stray_uploads_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("token", "a-token-for-the-test\n");
    let args = [
        "--token-file",
        "token",
        "--state",
        "state",
        "--set",
        "controller.max_upload=0.001",
    ];
    let server = serve(&sandbox, &args);
    let token = "Authorization: Bearer a-token-for-the-test";
    let large = "G0 X1\n".repeat(200);
    let cases: [(&str, &[&str], &str, u16); 12] = [
        ("GET /", &[], "", 401),
        ("GET /?token=wrong", &[], "", 401),
        ("GET /?token=a-token-for-the-test", &[], "", 303),
        ("GET /", &["Cookie: stepgate=a-token-for-the-test"], "", 200),
        ("POST /api/home", &[], "", 401),
        (
            "POST /api/home",
            &[token, "Origin: http://other.example"],
            "",
            403,
        ),
        ("GET /api/state", &[token, "Host: other.example"], "", 403),
        ("PUT /api/jobs/..%2Fescaped", &[token], "G0", 400),
        ("PUT /api/jobs/.hidden", &[token], "G0", 400),
        ("PUT /api/jobs/large.nc", &[token], &large, 413),
        (
            "POST /api/run",
            &[token],
            r#"{"job": "../origin.json"}"#,
            400,
        ),
        ("POST /api/jog", &[token], "{", 400),
    ];
    for (start, headers, body, status) in cases {
        assert_eq!(
            server.request(start, headers, body).0,
            status,
            "{start} {headers:?}"
        );
    }
    assert_eq!(sandbox.path("state/jobs").read_dir().unwrap().count(), 0);
    assert!(!sandbox.path("state/escaped").exists());
}
