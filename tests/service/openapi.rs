//! The OpenAPI document, as other people's tools read it.

use std::process::Command;

use crate::common::{Folder, finish};
use crate::harness::Server;

#[test]
#[ignore = "needs openapi-spec-validator"]
fn the_document_is_valid() {
    let folder = Folder::new();
    let document = Server::start(&folder, "").get("/v1/openapi.json");
    let folder = folder.with("openapi.json", document.to_string());
    let mut validator = Command::new("openapi-spec-validator");
    validator.arg("openapi.json").current_dir(folder.path());
    finish(validator, "").ends(0, "OK");
}
