using System;
using System.Collections.Generic;
using System.Threading.Tasks;
using Microsoft.AspNet.SignalR;
using Microsoft.AspNet.SignalR.Hubs;

namespace Legacy
{
    public enum Trend { Down, Up }
    public class Stock
    {
        public string Symbol { get; set; }
        public DateTime At { get; set; }
        public long Volume;
        public Trend Trend { get; set; }
        public byte[] Logo { get; set; }
    }

    public class ChatHub : Hub
    {
        /// <summary>Says it to a room.</summary>
        public void Send(string room, string text) { Clients.Group(room).addMessage(Context.ConnectionId, text); }
        public void Send(string text) { var others = Clients.Others; others.shouted(text, 1); }
        [HubMethodName("WhoAmI")]
        public string Name(bool full = false) { return Clients.Caller.name.ToString(); }
        public async Task<string> Export(int rows, IProgress<int> progress) { return "done"; }
        public override Task OnConnected()
        {
            IClientProxy proxy = Clients.Caller;
            return proxy.Invoke("welcome", DateTime.UtcNow);
        }
        public override Task OnReconnected() { return base.OnReconnected(); }
        public override Task OnDisconnected(bool stopCalled) { return Clients.All.Left(stopCalled); }
    }

    [HubName("Ticker")]
    public class StockHub : Hub
    {
        public IEnumerable<Stock> GetAll() { return null; }
    }

    public interface IAlerts { void Raised(int level); }
    public class AlertHub : Hub<IAlerts>
    {
        public void Raise() { Clients.All.Raised(1); }
    }

    public class Market
    {
        static readonly Lazy<Market> Instance =
            new Lazy<Market>(() => new Market(GlobalHost.ConnectionManager.GetHubContext<StockHub>().Clients));
        Market(IHubConnectionContext<dynamic> clients) { Clients = clients; }
        IHubConnectionContext<dynamic> Clients { get; set; }
        void Broadcast(Stock stock) { Clients.All.updatePrice(stock); }
    }

    public class Jobs
    {
        readonly IHubContext _chat;
        public Jobs() { _chat = GlobalHost.ConnectionManager.GetHubContext<ChatHub>(); }
        void Finish(Shop shop)
        {
            _chat.Clients.User("ann").finished(true);
            GlobalHost.ConnectionManager.GetHubContext("ticker").Clients.All.closed();
            shop.Clients.All(client => client != null).ToString();
        }
    }
    public class Shop { public List<string> Clients { get; set; } }
}
