//! The routes. Each is declared once, for the router and for the OpenAPI document.

mod app;
mod check_body;
mod connections;
mod errors;
mod middleware;
mod page;
mod parameters;
mod processes;
mod queues;
mod request;
mod scripts;
mod specs;
mod subjects;
mod verifying;

use std::sync::Arc;

use axum::Router;
use axum::routing::get;
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use self::app::{Access, App, Example};
pub use self::connections::{ConnectionLimits, accept};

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
        .layer(axum::middleware::from_fn_with_state(app.clone(), middleware::wrap))
        .with_state(app)
}
