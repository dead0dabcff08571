//! A protocol in Quaq, a price list in Rust, and typed orders between them.
//!
//! Run it with: cargo run --example embed

use std::time::Duration;

use quaq::{Error, Kernel, Program, Value, pattern};
use serde::{Deserialize, Serialize};

const PROTOCOL: &str = "
  queue orders, prices, invoices;

  replicate {
    orders[~<Order id={id^}><sku>{sku^}</sku><qty>{qty^}</qty></Order>];
    new (reply) {
      prices[sku * reply];
      reply[price^];
      invoices[<Invoice order={id}><due>{num(qty) * price}</due></Invoice>];
    }
  }";

#[derive(Serialize)]
struct Order {
    #[serde(rename = "@id")]
    id: u32,
    sku: &'static str,
    qty: u32,
}

#[derive(Debug, Deserialize)]
struct Invoice {
    due: f64,
}

#[tokio::main]
async fn main() -> Result<(), Error> {
    let kernel = Kernel::start()?;
    let protocol = kernel.submit(&Program::parse(PROTOCOL)?);

    let prices = kernel.queue("prices");
    tokio::spawn(async move { prices.serve(async |sku: String| if sku == "A001" { 9.5 } else { 20.0 }).await });

    let (orders, invoices) = (kernel.queue("orders"), kernel.queue("invoices"));
    for order in [Order { id: 7, sku: "A001", qty: 3 }, Order { id: 8, sku: "B002", qty: 1 }] {
        orders.offer(Value::encode(&order)?).await?;
    }
    for id in [8, 7] {
        let (invoice, _) = invoices.take_matching(&pattern!("<Invoice order={id}/>", id = id)?).await?;
        println!("order {id} comes to {}", invoice.decode::<Invoice>()?.due);
    }

    protocol.cancel();
    if let Err(refused) = orders.offer("too late").timeout(Duration::from_millis(10)).await {
        println!("{refused}, so the offer came back: {:?}", refused.clone().into_values());
    }
    Ok(())
}
