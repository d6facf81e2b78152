var builder = WebApplication.CreateSlimBuilder(args);
builder.WebHost.UseUrls("http://127.0.0.1:0");
builder.Logging.ClearProviders();
builder.Services.AddSingleton<Marks>();
builder.Services.AddSignalR().AddMessagePackProtocol();

var app = builder.Build();
app.UseQueryUser();
app.MapHub<ReferenceHub>("/hub", options => options.AllowStatefulReconnects = true);
app.MapHub<OrderHub>("/orders");
app.MapProbes();

await app.StartAsync();
Console.WriteLine(app.Urls.Single());

// Input ends when the parent does, however it dies, so no server is ever left behind.
await Console.OpenStandardInput().CopyToAsync(Stream.Null);
