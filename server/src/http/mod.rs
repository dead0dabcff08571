//! The routes. Each is declared once, for the router and for the OpenAPI document.

mod check_body;
mod connections;
mod errors;
mod gate;
mod page;
mod parameters;
mod processes;
mod queues;
mod scripts;
mod specs;
mod subjects;
mod verifying;
mod visit;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use axum::Router;
use axum::body::Bytes;
use axum::routing::get;
use quaq_store::Health;
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use self::connections::{ConnectionLimits, accept};
pub use self::page::Example;
use crate::metrics::Metrics;
use crate::tenant::Tenant;

pub struct App {
    pub access: Access,
    pub store: Health,
    pub metrics: Arc<Metrics>,
    pub examples: &'static [Example],
    /// The OpenAPI document, which is made with the router.
    pub described: OnceLock<Bytes>,
}

pub enum Access {
    Loopback(Arc<Tenant>),
    /// The map's hash is keyed, so the time of a look-up tells nothing of the tokens.
    Tokens(HashMap<String, Arc<Tenant>>),
}

#[derive(OpenApi)]
#[openapi(
    info(title = "Quaq", description = "Durable queues and processes. Values and queries are in their printed form."),
    security((), ("token" = [])),
    components(schemas(errors::Document, quaq_verification::Relation))
)]
struct Api;

pub fn router(app: Arc<App>) -> Router {
    let (router, mut api) = OpenApiRouter::with_openapi(Api::openapi())
        .routes(routes!(queues::list, queues::create))
        .routes(routes!(queues::look, queues::post, queues::give_up))
        .routes(routes!(queues::take))
        .routes(routes!(queues::acknowledge))
        .routes(routes!(queues::query))
        .routes(routes!(queues::fuse))
        .routes(routes!(processes::list, processes::submit))
        .routes(routes!(processes::look, processes::cancel))
        .routes(routes!(specs::list))
        .routes(routes!(specs::look, specs::put, specs::remove))
        .routes(routes!(specs::search))
        .routes(routes!(verifying::check))
        .routes(routes!(verifying::equiv))
        .routes(routes!(verifying::refines))
        .routes(routes!(verifying::lts))
        .routes(routes!(scripts::open))
        .routes(routes!(scripts::close))
        .routes(routes!(scripts::eval_in))
        .routes(routes!(scripts::eval))
        .routes(routes!(scripts::match_bind))
        .routes(routes!(page::health))
        .routes(routes!(page::metrics))
        .routes(routes!(page::examples))
        .routes(routes!(page::openapi))
        .routes(routes!(page::index))
        .split_for_parts();
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    if let Some(components) = &mut api.components {
        components.add_security_scheme("token", bearer.clone());
    }
    errors::describe(&mut api);
    _ = app.described.set(api.to_pretty_json().unwrap_or_default().into());
    router
        .route("/v1/specs/search", specs::named_search())
        .route("/page/{file}", get(page::asset))
        .layer(axum::middleware::from_fn_with_state(app.clone(), gate::pass))
        .with_state(app)
}
