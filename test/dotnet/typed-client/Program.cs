// Uses the generated client, and prints one line for each thing that it sees.
using System;
using System.Collections.Generic;
using System.Linq;
using System.Threading;
using System.Threading.Tasks;
using Generated;
using Microsoft.AspNetCore.SignalR;
using Microsoft.AspNetCore.SignalR.Client;
using Microsoft.Extensions.DependencyInjection;

_ = Task.Run(() => { Console.In.ReadToEnd(); Environment.Exit(1); });
var services = new ServiceCollection();
if (args[1] == "messagepack") services.AddShopClient(args[0]);
else services.AddShopClient(_ => new ShopClient(new HubConnectionBuilder().WithUrl(args[0]).WithAutomaticReconnect().Build()));
await using var provider = services.BuildServiceProvider();
var shop = provider.GetRequiredService<IShopClient>();

var poked = new TaskCompletionSource<string>(TaskCreationOptions.RunContinuationsAsynchronously);
var reconnected = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
shop.OnPoked((text, at, color) => poked.SetResult($"{text} {at.Year} {color is null}"));
shop.OnConfirm(question => question == "Sure?");
shop.OnFlush(() => Task.CompletedTask);
shop.Reconnected += _ => Task.FromResult(reconnected.TrySetResult());
await shop.StartAsync();

var at = new DateTimeOffset(2024, 5, 6, 9, 0, 0, TimeSpan.FromHours(2));
var back = await shop.EchoAsync(new Sample
{
    Id = Guid.NewGuid(), At = at, Bytes = [1, 2, 255], Big = long.MaxValue, Small = 7, Parent = null, Length = "four",
    Shapes = [new ShapeCircle { Radius = 1.5 }, new ShapeLine { To = new(2, "b") }],
    Totals = new Dictionary<string, double> { ["Key"] = 1 },
    Tree = new() { At = at, Children = [new() { At = at, Children = [] }] },
});
Console.WriteLine($"echo {back.At == at} {back.Bytes[2]} {back.Big} {back.Color} {back.Length} {back.Totals["Key"]} {back.Tree.Children[0].At == at}");
Console.WriteLine($"shapes {((ShapeCircle)back.Shapes[0]).Radius} {((ShapeLine)back.Shapes[1]).To.Item2} {back.Shapes[1].Equals(await shop.ShapeAsync(back.Shapes[1]))}");
var task = new TaskModel { Title = "t", Due = at };
Console.WriteLine($"plan {await shop.PlanAsync(task, 1) == task} {await shop.PlanAsync(task) is null}");
await shop.PokeAsync("hi");
Console.WriteLine($"poked {await poked.Task}");
Console.WriteLine($"ask {await shop.AskAsync()}");
Console.WriteLine($"sum {await shop.SumAsync(new[] { 1d, 2 }.ToAsyncEnumerable(), 10)}");
try { await shop.EchoAsync(back with { Id = Guid.Parse("00000000-0000-0000-0000-000000000001") }); }
catch (HubException error) { Console.WriteLine($"refused {error.Message.Contains("'sample'")}"); }

using var cancel = new CancellationTokenSource();
try
{
    await foreach (var n in shop.CountAsync(cancel.Token))
    {
        Console.WriteLine($"count {n?.ToString() ?? "null"}");
        if (n is null) cancel.Cancel();
    }
}
catch (OperationCanceledException) { Console.WriteLine("cancelled"); }

Notes? last = null;
await foreach (var notes in shop.NotesAsync()) last = notes;
Console.WriteLine($"notes {last!.Text == "Hi 😀"} {string.Join(",", last.Tags)}");

TopicStart? second = null;
await foreach (var (value, position) in shop.HistoryAsync())
{
    Console.WriteLine($"history {value.Text} {position.Offset}");
    if (value.Text == "two") second = position;
    if (value.Text == "three") break;
}
await reconnected.Task;
Console.WriteLine($"resumed {(await shop.HistoryAsync(start: second).FirstAsync()).Value.Text}");

// An unexpected error ends the first of these at once. The second, which has begun, is retried until it is refused.
for (var run = 0; run < 2; run++)
{
    try { await foreach (var (value, _) in shop.HistoryAsync("flaky")) Console.WriteLine($"flaky {value.Text}"); }
    catch (HubException error) { Console.WriteLine($"flaky ends, refused {error.Message.Contains("Banned")}"); }
}

// Of five values, this topic retains the last two.
var newest = (await shop.HistoryAsync("short", start: new TopicStart.Last(1)).FirstAsync()).Position;
try { await shop.HistoryAsync("short", start: newest with { Offset = 1 }).FirstAsync(); }
catch (InvalidOperationException error) { Console.WriteLine($"gap throws {error.Message.Contains("Pass onGap")}"); }
foreach (var start in new[] { newest with { Offset = 1 }, newest with { Epoch = "another" } })
{
    var seen = new List<string>();
    var items = shop.HistoryAsync("short", start: start, onGap: missed => seen.Add($"missed {missed?.ToString() ?? "unknown"}"));
    await foreach (var (value, position) in items.Take(2)) seen.Add($"{value.Text} {position.Offset}");
    Console.WriteLine($"gap {string.Join(",", seen)}");
}

var alertsUrl = new Uri(new Uri(args[0]), "/alerts").ToString();
await using var alerts = args[1] == "messagepack" ? AlertsClient.Create(alertsUrl) : new AlertsClient(new HubConnectionBuilder().WithUrl(alertsUrl).Build());
await alerts.StartAsync();
var alert = (await alerts.NotificationsAsync().FirstAsync()).Value;
Console.WriteLine($"inbox {alert.Value.Due.Year} {((AlertAboutOrder)alert.Value.About).Number} {alert.Read} {await alerts.UnreadAsync().FirstAsync()}");
await alerts.MarkReadAsync(alert.Id);
var page = await alerts.ListAsync(10);
Console.WriteLine($"inbox {page.Notifications[0].Read} {page.Notifications[0].SentAt == alert.SentAt} {page.Next is null}");

await shop.StopOnServerAsync();
await shop.StopAsync();
Console.WriteLine(shop.State);
